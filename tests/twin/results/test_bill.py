import numpy as np
import pandas as pd
import pytest

import twin
from twin.report.bill import bill_table

SITE = """
step_minutes = 60
borefield.length_m = 160
heat_pump.heating.rated = { capacity_kw = 8, cop = 4.0, source_c = 0, sink_c = 35 }
tariff = { flat_per_kwh = 0.2, export_per_kwh = 0.05 }
"""
NET_KW = np.resize([2.0] * 9 + [-3.0] * 6 + [2.0] * 9, 48)


@pytest.mark.parametrize(
    "columns",
    [
        {"electricity [kW]": NET_KW},
        {"grid [kWh]": 900 + NET_KW.cumsum()},
        {"grid [kWh]": 900 + NET_KW.clip(min=0).cumsum(), "grid_export [kWh]": 70 - NET_KW.clip(max=0).cumsum()},
    ],
    ids=["power", "net counter", "two registers"],
)
def test_a_replay_bills_a_meter_that_runs_backwards(tmp_path, columns):
    hours = pd.date_range("2025-06-01 01:00", periods=48, freq="h", tz="UTC", name="time")
    pd.DataFrame(columns, hours).assign(**{"ground_fluid [degC]": 8 + NET_KW / 9}).to_csv(tmp_path / "log.csv")
    (tmp_path / "site.toml").write_text(SITE)
    signals = {heading.split()[0]: {"column": number} for number, heading in enumerate([*columns, "ground_fluid"], 2)}
    signals |= {"grid": {"column": 2, "cumulative": True}} if "grid" in signals else {}
    run = twin.replay(twin.load_site(tmp_path / "site.toml", {"signals": signals}), [tmp_path / "log.csv"])
    bill = run.summary()["bill"]
    assert bill["bought_kwh"] == pytest.approx(72, abs=2)  # a counter's first reading has no hour before it
    assert (bill["sold_kwh"], bill["cost"]) == pytest.approx((36, 0.2 * bill["bought_kwh"] - 1.8))
    assert ("Export, EUR", pytest.approx(-1.8)) in bill_table(run).rows
    assert not run.alarms
