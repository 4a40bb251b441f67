import numpy as np
import pandas as pd
import pytest

import twin
from bus.errors import InputError
from components.plant.household import Photovoltaics, pv_kw

JUNE = {"start": "2023-06-01", "days": 2}
TARIFF = {"tariff": {"flat_per_kwh": 0.2, "export_per_kwh": 0.05}}


def test_the_panels_agree_with_pvlib():
    pvlib = pytest.importorskip("pvlib")
    light, air_c = np.array([0.0, 200, 800, 1150]), np.array([0.0, -10, 25, -15])
    direct_kw = pvlib.pvsystem.pvwatts_dc(light, pvlib.temperature.ross(light, air_c, noct=45), 8, -0.0037)
    assert pv_kw(Photovoltaics(peak_kw=8, inverter_kw=7), light, air_c) == pytest.approx(
        np.minimum(0.86 * direct_kw, 7), rel=2e-3
    )


def test_a_simulation_bills_the_whole_meter_and_its_log_gives_the_same(tmp_path):
    run = twin.simulate("helsinki-house", overrides=TARIFF | {"household.annual_kwh": 6000, "pv.peak_kw": 8}, **JUNE)
    totals, ticks = run.totals, run.series([f"truth.{name}_kw" for name in ("electricity", "household", "pv")])
    net_kwh = (ticks @ [1, 1, -1]).to_numpy().reshape(-1, 4).mean(axis=1)
    assert totals["household_kwh"] == pytest.approx(2 * 0.85 * 6000 / 365, rel=0.25)
    assert totals["cost_export"] == pytest.approx(0.05 * net_kwh.clip(max=0).sum()) != 0
    assert totals["cost_spot"] == pytest.approx(0.2 * net_kwh.clip(min=0).sum())

    log = run.series(["measurements.outdoor_c", "truth.heating_kw", "truth.electricity_kw"])
    log.set_axis(["air [degC]", "heat [kW]", "plant [kW]"], axis=1).assign(**{"net [kW]": ticks @ [1, 1, -1]}).to_csv(
        tmp_path / "log.csv"
    )
    signals = {name: {"column": n} for n, name in enumerate(["outdoor", "heating", "electricity", "grid"], 2)}
    again = twin.simulate("helsinki-house", overrides={"signals": signals}, logs=[tmp_path / "log.csv"]).totals
    assert again["household_kwh"] - again["pv_kwh"] == pytest.approx(
        totals["household_kwh"] - totals["pv_kwh"], rel=0.01
    )


def test_a_file_gives_a_net_load(tmp_path):
    hours = pd.date_range("2023-05-31", periods=96, freq="h", tz="UTC", name="time")
    pd.DataFrame({"net [Wh]": np.resize([1500, -500], 96)}, hours).to_csv(path := tmp_path / "house.csv")
    totals = twin.simulate("helsinki-house", overrides={"household": {"file": str(path), "column": 2}}, **JUNE).totals
    assert (totals["household_kwh"], totals["pv_kwh"]) == pytest.approx((36, 12))
    with pytest.raises(InputError, match=r"set household\.repeat"):
        twin.simulate("helsinki-house", overrides={"household": {"file": str(path), "column": 2}}, days=1)
