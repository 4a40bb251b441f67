"""Made-up logs of one house, as different systems would export them."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from bus.errors import InputError
from components.borefield.fluids import brine_of
from components.replay.logs import read_logs
from components.replay.recognition.exports import known_exports
from components.signals.catalogue import CATALOGUE
from tests.support.needs import shared
from twin.calibration.first_site import draft_site
from twin.calibration.site_writer import with_changes
from twin.cli.commands import init
from twin.site.file import load_site

GIVEN = {"timezone": "UTC", "borefield.length_m": 180, "borefield.flow_kg_per_s": 0.5}
RUN_HOURS = 72 * 30 / 80


@pytest.fixture(scope="module")
def house():
    """Three days by two minutes. It runs for 30 minutes in 80; at rest the brine sensors warm to the plant room."""
    minutes = np.arange(0, 72 * 60, 2)
    rest = np.maximum(minutes % 80 - 29, 0)
    runs, water = rest == 0, minutes // 80 % 3 == 0
    noise = np.random.default_rng(1).normal(0, 0.04, (4, len(minutes)))
    columns = {
        "runs": runs.astype(int),
        "water": water & runs,
        "outlet": 18 - 15 * np.exp(-rest / 60) + noise[0],
        "inlet": np.where(runs, 0, 14 - 11 * np.exp(-rest / 80)) + noise[1],
        "outdoor": -3 + 5 * np.sin(minutes / 229) + noise[2],
        "room": 21 + 0.5 * np.sin(minutes / 200) + noise[3],
        "supply": 32.0 + 6 * runs,
    }
    return pd.DataFrame(columns, pd.Timestamp("2024-01-15", tz="UTC") + pd.to_timedelta(minutes, "min")).round(1)


def wide(path, columns, **keys):
    pd.DataFrame(columns).to_csv(path / "log.csv", index_label="time", **keys)
    return [path / "log.csv"]


def home_assistant(path, entities):
    """Only changes, one entity after another, and no units."""
    changes = [
        values[values != values.shift()].to_frame("state").assign(entity_id=name) for name, values in entities.items()
    ]
    pd.concat(changes).reset_index(names="last_changed")[["entity_id", "state", "last_changed"]].to_csv(
        path / "history.csv", index=False
    )
    return [path / "history.csv"]


def nibe_usb(path, house, *left_out):
    tenths = {"BT1": "outdoor", "BT2": "supply", "BT10": "outlet", "BT11": "inlet", "BT50": "room"}
    columns = {f"EB100-EP14-{tag}": (10 * house[name]).round().astype(int) for tag, name in tenths.items()}
    columns |= {
        "RELAYS PCA BASE": 2 + 5 * house.runs + 8 * house.water,
        "Prio": 10 + 20 * house.runs - 10 * house.water,
    }
    frame = pd.DataFrame(columns).drop(columns=list(left_out))
    for day, rows in frame.groupby(frame.index.date):
        rows = rows.set_axis(pd.MultiIndex.from_arrays([rows.index.date, rows.index.time], names=["Date", "Time"]))
        divisors = "\t".join(["Divisors", "", *("10" if "BT" in name else "1" for name in rows)])
        (path / f"{day:%y%m%d}-1.LOG").write_text(divisors + "\n" + rows.to_csv(sep="\t"))
    return [path]


def words(state, on, off):
    return state.astype(bool).map({True: on, False: off})


def myuplink(path, house):
    """A file for each parameter, in the owner's language."""
    parameters = {
        "[Lämmönkeruu sisään][°C][40015]": house.outlet,
        "[Lämmönkeruu ulos][°C][40016]": house.inlet,
        "[Kompressorin taajuus][Hz][41778]": 60 * house.runs,
    }
    for number, (heading, values) in enumerate(parameters.items()):
        rows = "".join(f"{time.isoformat()};{value};\n" for time, value in values.items())
        (path / f"{number}.csv").write_text(f"\ufefftimestamp;{heading};\n{rows}", encoding="utf-8")
    return sorted(path.glob("*.csv"))


def entities(prefix, outlet, inlet, state, on="on", off="off"):
    return lambda path, house: home_assistant(
        path, {prefix + outlet: house.outlet, prefix + inlet: house.inlet, prefix + state: words(house.runs, on, off)}
    )


EXPORTS = {
    "NIBE": nibe_usb,
    "NIBE without relays": lambda path, house: nibe_usb(path, house, "RELAYS PCA BASE"),
    "NIBE without any status": lambda path, house: nibe_usb(path, house, "RELAYS PCA BASE", "Prio"),
    "myUplink": myuplink,
    "nibe-f": entities(
        "sensor.",
        "eb100_ep14_bt10_brine_in_temp_40015",
        "eb100_ep14_bt11_brine_out_temp_40016",
        "compressor_state_ep14_43427",
        "RUNNING",
        "STOPPED",
    ),
    "nibe-s": entities("sensor.", "brine_in_bt10_30011", "brine_out_bt11_30012", "compressor_status_31101"),
    "luxtronik": entities("luxtronik.id_web_", "temperatur_twe", "temperatur_twa", "vd1out", "True", "False"),
    "thermia": entities(
        "sensor.thermia_", "brine_in_temperature", "brine_out_temperature", "compressor_control_signal"
    ),
    "ctc": entities("sensor.ctc_hp1_", "brine_in", "brine_out", "status", 3, 1),
    "ems-esp": entities("sensor.boiler_", "hpbrinein", "hpbrineout", "hpcompon"),
    "German, with status codes": lambda path, house: wide(
        path,
        {"Soleeintritt": house.outlet, "Soleaustritt": house.inlet, "Status Verdichter": 2 + 3 * house.runs},
        sep=";",
        decimal=",",
    ),
    "named from the ground's side": lambda path, house: wide(
        path, {"Brine in": house.inlet, "Brine out": house.outlet}
    ),
    "plain words": lambda path, house: wide(
        path,
        {
            "Brine to ground [°C]": house.inlet,
            "Brine from the borehole [°C]": house.outlet,
            "Compressor running [%]": 100 * house.runs,
        },
    ),
    "Fahrenheit without units": lambda path, house: wide(
        path, {"EWT": 1.8 * house.outlet + 32, "LWT": 1.8 * house.inlet + 32, "Indoor": 1.8 * house.room + 32}
    ),
    "tenths": lambda path, house: wide(
        path, {"brine in": (10 * house.outlet).round(), "brine out": (10 * house.inlet).round()}
    ),
    "nameless": lambda path, house: wide(
        path,
        {
            "a": house.room,
            "b": house.outlet,
            "c": house.outdoor,
            "d": house.inlet,
            "e": 1 + 4 * house.runs + 2 * house.water,
            "f": house.supply,
            "g": house.runs * 0,
        },
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_the_site_reads_its_log_rightly(export, house, tmp_path):
    logs = EXPORTS[export](tmp_path, house)
    site = draft_site("house", logs, GIVEN).site()
    ticks = read_logs(logs, site, site.log, site.signals).ticks
    assert ticks.heat_pump_run_fraction.sum() / 4 == pytest.approx(RUN_HOURS, rel=0.04)
    assert ticks.heat_pump_starts.sum() == pytest.approx(53, abs=1)
    kw_per_k = 0.5 * brine_of(site.borefield).heat_capacity_j_per_kgk / 1000
    assert ticks.ground_heat_kw.sum() / 4 == pytest.approx(-RUN_HOURS * 3 * kw_per_k, rel=0.07)
    assert ticks.heat_pump_heat_kw.sum() == pytest.approx(
        (ticks.heat_pump_electricity_kw - ticks.ground_heat_kw).sum(), rel=0.03
    )


def test_nameless_columns_are_told_by_their_behaviour_and_marked(house, tmp_path):
    text = draft_site("house", EXPORTS["nameless"](tmp_path, house), GIVEN).text()
    signals = tomllib.loads(text)["signals"]
    assert {name: one["column"] for name, one in signals.items()} == {
        "room": "a", "ground_outlet": "b", "outdoor": "c", "ground_inlet": "d", "heat_pump_run": "e",
    }  # fmt: skip
    assert signals["heat_pump_run"]["bit"] == 2
    assert all("GUESS" in line for line in text.splitlines() if line.split(" = ")[0] in signals)


def test_codes_that_nothing_explains_are_left_to_the_owner(house, tmp_path):
    logs = wide(tmp_path, {"Outdoor": house.outdoor, "Compressor status": 2 + 3 * house.runs})
    assert '# heat_pump_run = { column = "Compressor status", on = [2, 5] }' in draft_site("a", logs, {}).text()


def test_meters_without_units_are_told_from_powers(house, tmp_path):
    meters = {
        "sensor.heat_pump_power": 1900 * house.runs,
        "sensor.heat_pump_heat_energy": 900 + house.runs.cumsum() / 4,
    }
    site = draft_site("a", home_assistant(tmp_path, meters), {}).site()
    assert (site.signals.heat_pump_electricity.unit, site.signals.heat_pump_heat.unit) == ("W", "kWh")


def test_the_command_names_what_only_the_owner_knows(house, tmp_path, capsys):
    (logs := tmp_path / "logs").mkdir()
    init.command(
        file := tmp_path / "my house.toml",
        logs=nibe_usb(logs, house),
        overrides=["borefield.length_m=170", "tariff.flat_per_kwh=0.2"],
    )
    asked = capsys.readouterr().out.partition("marked YOURS")[2]
    assert "timezone" in asked and "flow_kg_per_s" in asked and "length_m" not in asked
    site = load_site(file)
    assert (site.name, site.borefield.length_m, site.tariff.flat_per_kwh) == ("my-house", 170, 0.2)


def test_a_guess_that_is_replaced_is_no_longer_marked_as_one():
    text = "[borefield]\nground.temperature_c = 6  # GUESS: the warmest\nlength_m = 90  # from the driller\n"
    changed = with_changes(text, {"borefield.ground.temperature_c": 9, "borefield.length_m": 95})
    assert changed == "[borefield]\nground.temperature_c = 9\nlength_m = 95  # from the driller\n"


def test_nothing_is_written_for_a_log_or_a_value_that_will_not_do(house, tmp_path):
    with pytest.raises(InputError, match="no column was recognised"):
        init.command(tmp_path / "a.toml", logs=wide(tmp_path, {"x": house.room}))
    with pytest.raises(InputError, match="length_m"):
        init.command(tmp_path / "a.toml", logs=EXPORTS["tenths"](tmp_path, house), overrides=["borefield.length_m=-1"])
    assert not (tmp_path / "a.toml").exists()


def test_a_heading_stays_text_in_the_site_file(house, tmp_path):
    logs = wide(tmp_path, {'Outdoor "\\ #\x7f': house.outdoor, "x\n[tank]": house.room})
    site = draft_site("a", logs, {}).site()
    assert site.signals.outdoor.column.startswith('Outdoor "\\ #') and site.tank is None


def test_every_profile_names_signals_that_exist():
    assert all(export.columns.keys() <= CATALOGUE.keys() for _, export in known_exports())


def test_the_measured_nibe_log_gives_its_own_figures():
    """The figures are those of the raw rows, from 2014-02-28 to 2015-02-27."""
    logs = [shared("data/measured/nibe_usb_logs_2013-12_2015-02.zip")]
    site = draft_site("nibe", logs, GIVEN | {"timezone": "Europe/Helsinki"}).site()
    ticks = read_logs(logs, site, site.log, site.signals).ticks.loc["2014-02-28":]
    span_kh = ((ticks.ground_outlet_c - ticks.ground_inlet_c) * ticks.ground_pump_fraction).sum() / 4
    found = ticks.heat_pump_run_fraction.sum() / 4, ticks.heat_pump_starts.sum(), span_kh
    assert found == pytest.approx((2235, 4071, 7110), rel=0.01)


def test_extraction_and_injection_in_two_columns_are_one_signal(house, tmp_path):
    logs = wide(
        tmp_path, {"fluid [°C]": house.outlet, "injected [kW]": 0 * house.runs + 1, "extracted [kW]": 5 * house.runs}
    )
    site = draft_site("a", logs, {}).site()
    assert [(one.column, one.scale) for one in site.signals.ground_heat] == [
        ("injected [kW]", 1),
        ("extracted [kW]", -1),
    ]


def test_a_dated_response_test_with_volts_and_amperes(house, tmp_path):
    outlet = 12 + np.log1p(pd.Series(range(len(house)), house.index))
    logs = wide(tmp_path, {"U [V]": 230, "I [A]": 12, "T in [degC]": outlet + 3, "T out [degC]": outlet})
    site = draft_site("a", logs, {}).site()
    assert read_logs(logs, site, site.log, site.signals).ticks.ground_heat_kw.iloc[-2] == pytest.approx(2.76)
    assert site.heat_pump is None and site.borefield.ground.temperature_c < 14
