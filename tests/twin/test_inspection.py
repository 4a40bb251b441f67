"""`inspect` on the reference data, against the figures that were computed from it independently."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

from bus.errors import InputError
from components.replay.logs import read_logs
from components.signals.settings import Signals
from components.tables.settings import LogSettings
from tests.support.needs import shared
from tests.support.tables import log_text, plant_of
from twin.inspection import inspect_file
from twin.running.site_check import check_site
from twin.site.file import load_site


def inspected(name):
    return inspect_file(shared(f"data/{name}"))


@pytest.mark.parametrize(
    ("name", "rows", "mean", "low", "high"),
    [
        ("weather/FIN_Helsinki.029740_IWEC.epw", 8760, 5.18, -21.7, 28.7),
        ("weather/GRC_Athens.167160_IWEC.epw", 8760, 17.90, 2.0, 37.2),
        ("weather/CAN_PQ_Montreal.Intl.AP.716270_CWEC.epw", 8760, 6.33, -26.7, 31.9),
        ("weather/DRYCOLDTMY.epw", 8760, 9.71, -24.4, 35.0),
        ("weather/fmi_espoo_tapiola_2021-01_2024-09.xlsx", 32842, 6.90, -23.5, 31.0),
        ("weather/fmi_helsinki_vantaa_utc_2023-01_2024-02.csv", 10164, 4.53, -26.0, 29.5),
        ("prices/entsoe_export_FI_2022.csv", 8760, 154.04, -2.08, 861.14),
        ("prices/entsoe_export_FI_2023.csv", 8760, 56.47, -500.0, 777.18),
        ("prices/entsoe_export_FI_2025.csv", 35040, 40.48, -21.39, 572.20),
        ("prices/sahkotin_spot_price_vat.csv", 10176, 71.34, -620.0, 2351.04),
        ("prices/sahkon-hinta-010121-060225.csv", 35952, 99.44, -500.0, 2351.04),
    ],
)
def test_weather_and_prices(name, rows, mean, low, high):
    report = inspected(name)
    figures = report["series"]["price" if name.startswith("prices") else "outdoor_c"]
    assert (report["kind"], report["rows"]) == (name.partition("/")[0], rows)
    assert (round(figures["mean"], 2), figures["min"], figures["max"]) == (mean, low, high)
    if name.startswith("FIN", 8):
        assert round(report["series"]["irradiance_w_per_m2"]["total_kwh_per_m2"]) == 947


@pytest.mark.parametrize(
    ("name", "rows", "mean"),
    [
        ("FI_PT60M_dst_autumn_2023", 49, 49.19),
        ("FI_PT60M_omitted_and_missing_day_2025-01", 72, 18.86),
        ("FI_PT15M_omitted_2025-10", 576, 43.78),
        ("FR_PT60M_curveA01", 48, 87.43),
        ("BE_mixed_PT15M_PT60M_2024-10", 216, 57.65),
    ],
)
def test_saved_replies(name, rows, mean):
    report = inspected(f"api/entsoe_{name}.xml")
    assert (report["rows"], round(report["series"]["price"]["mean"], 2)) == (rows, mean)


def test_a_feed_that_is_not_offered_is_refused_by_name():
    with pytest.raises(InputError, match="Environment Canada"):
        inspected("api/envcanada_citypage_ottawa_2025-02-05.xml")


@pytest.mark.parametrize(
    ("name", "rows", "start", "proposed"),
    [
        ("MeterOE403_doubleU45.csv.gz", 87948, "2024-12-31T23:00", {"inlet": "T_return", "outlet": "T_supply"}),
        ("DoubleU45_Treturn.csv.gz", 87948, "2024-12-31T23:00", {}),
        ("EDE_konsolidert_full_predictors.csv", 2016, "2025-03-16T23:05", {"inlet": "Tur", "outlet": "Retur"}),
        ("Beier_Smith_Spitler_2011_SandBox.txt", 2832, "2000-01-01T00:00", {}),
        ("MFRTRT_Low_Flow_Loads.csv.gz", 49954, "2014-03-01T10:19", {"heat": "HT Rate", "flow": "mdot"}),
        ("Linz.csv", 4658, "2000-01-01T09:57", {"fluid": "Tf", "heat": "P"}),
        ("myuplink_hz.csv", 1265, "2026-02-23T23:51", {}),
    ],
)
def test_logs(name, rows, start, proposed):
    report = inspected(f"measured/{name}")
    assert (report["kind"], report["rows"], report["start"][:16]) == ("log", rows, start)
    signals = tomllib.loads(report["proposal"])["signals"]
    assert all(word in signals[f"ground_{role}"]["column"] for role, word in proposed.items())


def test_the_proposal_can_be_pasted_and_replayed(tmp_path):
    heading = 'Brine in "BT10" [°F],Brine out [°F],Ground heat [kW],Heat pump electricity [kWh],Brine flow [gpm],a\\b'
    rows = {5 * row: f"41,32,3,{row / 12},10,1.5" for row in range(7)}
    (log := tmp_path / "log.csv").write_text(log_text(heading, rows), encoding="utf-8")
    tables = tomllib.loads(inspect_file(log)["proposal"])
    tick = read_logs([log], plant_of(), LogSettings(**tables["log"]), Signals(**tables["signals"])).ticks.iloc[-1]
    assert (tick.ground_outlet_c, tick.ground_inlet_c, tick.ground_heat_kw) == (5, 0, -3)
    assert (tick.heat_pump_electricity_kw, tick.ground_flow_kg_per_s) == pytest.approx((1, 0.6307), rel=1e-3)


def test_the_buildings_meters_are_proposed_too(tmp_path):
    columns = {"heating": "Space heating [kW]", "backup_heat": "Kessel [kW]", "heat_pump_electricity": "WP Strom [kW]"}
    (log := tmp_path / "log.csv").write_text(log_text(",".join(columns.values()), {0: "9,2,3", 5: "8,3,2"}))
    signals = tomllib.loads(inspect_file(log)["proposal"])["signals"]
    assert {name: signal["column"] for name, signal in signals.items()} == columns


def test_the_command(tmp_path):
    def run(*options):
        command = [sys.executable, "-m", "twin", "inspect", str(tmp_path / "log.csv"), *options]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    (tmp_path / "log.csv").write_text("time;Power [kW]\n01/02/2024 10:00;1,5\n01/02/2024 11:00;-\n")
    refused = run("--json")
    assert (refused.returncode, refused.stdout, "date_order" in refused.stderr) == (2, "", True)
    report = json.loads(run("--json", "--timezone", "Europe/Oslo", "--set", "log.date_order=day-first").stdout)
    assert (report["start"], report["series"]["Power [kW]"]["missing"]) == ("2024-02-01T09:00:00+00:00", 1)
    assert 'ground_heat = { column = "Power [kW]", unit = "kW" }' in run("--set", "date_order=day-first").stdout


def test_an_ascii_console_gets_stand_ins_that_still_find_the_column(tmp_path):
    (log := tmp_path / "log.csv").write_text(log_text("Brine in [°C],CO₂ 温", {0: "2,1", 15: "2,1"}), encoding="utf-8")
    command = [sys.executable, "-m", "twin", "inspect", str(log)]
    shown = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True)
    assert b"CO2 ?" in shown.stdout
    signals = Signals(**tomllib.loads(shown.stdout[shown.stdout.index(b"[log]") :].decode("ascii"))["signals"])
    assert read_logs([log], plant_of(), LogSettings(), signals).ticks["ground_outlet_c"].iloc[-1] == 2


@pytest.mark.parametrize(
    ("others", "kind"),
    [
        ("GT1,GT2,GT3,P1", "log"),
        ("Kreis 1 [°C],Kreis 2 [°C],Ventil [%],Wind [m/s]", "log"),
        ("Humidity [%],Wind speed,Pressure,Battery", "weather"),
        ("dwpt,rhum,prcp,wspd", "weather"),
    ],
)
def test_an_outdoor_temperature_among_a_plants_columns_is_no_weather(others, kind, tmp_path):
    (log := tmp_path / "log.csv").write_text(log_text(f"Outdoor [°C],{others}", {0: "-5,1,2,3,4"}), encoding="utf-8")
    assert inspect_file(log)["kind"] == kind


def test_several_nameless_prices_are_all_shown(tmp_path):
    (path := tmp_path / "p.csv").write_text(log_text("North [EUR/MWh],South [EUR/MWh]", {0: "70,80", 60: "72,82"}))
    report = inspect_file(path)
    assert [one["mean"] for one in report["series"].values()] == [71, 71, 81]
    assert "A run needs area or column" in report["notes"][-1]


def test_with_a_site_each_file_is_read_as_its_run_reads_it(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,x\n01/02/2024 10:00,41\n01/02/2024 11:00,41\n")
    keys = {"log.date_order": "day-first", "weather.date_order": "month-first", "weather.unit": "degF"}
    site = load_site("helsinki-house", keys)
    assert inspect_file(path, site=site)["start"] == "2024-02-01T08:00:00+00:00"
    report = inspect_file(path, site=load_site(site, {"weather.files": [str(path)]}))
    assert (report["start"][:13], report["series"]["outdoor_c"]["mean"]) == ("2024-01-02T08", 5)


def test_check_reads_the_load_file_as_a_run_does(tmp_path):
    (path := tmp_path / "load.csv").write_text("Heating\n4\n3\n5\n")
    building = {"demand": {"file": str(path), "heating_column": "Heating", "unit": "kW"}}
    with pytest.raises(InputError, match="row_minutes"):
        check_site(load_site("espoo-campus", {"building": building}))
