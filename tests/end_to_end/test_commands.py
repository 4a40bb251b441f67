import csv

import pytest

import twin
from tests.support.command_line import geotwin, geotwin_json, refusal
from tests.support.needs import shared
from tests.support.servers import free_port

TOTALS = {
    "cost", "electricity_kwh", "heat_pump_heat_kwh", "heat_pump_electricity_kwh", "backup_heat_kwh", "injection_kwh",
    "solar_heat_kwh", "ground_extracted_kwh", "ground_injected_kwh", "spf", "co2_kg", "peak_electricity_kw",
    "brine_min_c", "brine_max_c", "discomfort_kh", "unmet_heat_kwh", "energy_balance_error",
}  # fmt: skip


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_new_site_is_written_checked_and_simulated(tmp_path):
    (tmp_path / "components").mkdir()
    (tmp_path / "components/__init__.py").write_text("raise SystemExit('a package of the user')")
    assert geotwin("init", "my home.toml", cwd=tmp_path).returncode == 0
    assert "left as it is" in refusal("init", "my home.toml", cwd=tmp_path)
    assert geotwin_json("check", "my home.toml", cwd=tmp_path)["site"] == "my-home"
    result = geotwin_json("simulate", "my home.toml", "--days", 1, "--out", "run", cwd=tmp_path)
    assert result["totals"].keys() >= TOTALS
    assert result["inputs"] == {"weather": "synthetic", "prices": "synthetic"}
    rows = rows_of(tmp_path / "run/series.csv")
    assert (len(rows), rows[0]["time"], rows[0]["controller"]) == (96, "2022-12-31T22:15:00Z", "conventional")


def test_the_stavanger_log_is_followed_closely(tmp_path):
    site, log = shared("sites/stavanger.toml"), shared("data/measured/MeterOE403_doubleU45.csv.gz")
    result = geotwin_json("replay", site, log, "--score-from", "2025-07-01", "--out", "run", cwd=tmp_path)
    assert result["rows"] == 87948
    assert result["rmse_k"]["one_step"] <= 0.16
    assert result["rmse_k"]["day_ahead"] <= 0.25
    assert result["rmse_k"]["persistence"] == pytest.approx(0.956, rel=0.05)
    rows = rows_of(tmp_path / "run/series.csv")
    assert len(rows) == result["ticks"]
    assert {row["fluid_measured_c"] for row in rows if row["ground_flow_kg_per_s"] == "0.0"} == {""}


def test_qualitative_costs_less_than_conventional_in_a_real_year():
    weather, prices = (
        shared("data/weather/FIN_Helsinki.029740_IWEC.epw"),
        shared("data/prices/entsoe_export_FI_2023.csv"),
    )
    conventional, qualitative = (
        twin.simulate("helsinki-house", controller=name, weather=weather, prices=prices, lean=True).totals
        for name in ("conventional", "qualitative")
    )
    assert qualitative["cost"] < conventional["cost"]
    assert qualitative["discomfort_kh"] < 1.2 * conventional["discomfort_kh"]
    assert qualitative["unmet_heat_kwh"] < 1
    assert max(conventional["energy_balance_error"], qualitative["energy_balance_error"]) < 0.001


def test_compare_takes_the_weather_and_load_of_a_log(tmp_path):
    geotwin("init", "home.toml", cwd=tmp_path)
    with (tmp_path / "home.toml").open("a") as site:
        site.write(
            '\n[signals]\noutdoor = { column = "out", unit = "degC" }\nheating = { column = "heat", unit = "kW" }\n'
        )
    lines = [f"2024-02-0{day}T{hour:02}:00:00Z,-7.5,1.5" for day in (1, 2) for hour in range(24)]
    (tmp_path / "log.csv").write_text("\n".join(["time,out,heat", *lines]) + "\n")
    result = geotwin_json("compare", "home.toml", "--controller", "conventional", "--log", "log.csv", cwd=tmp_path)
    assert result["inputs"]["weather"] == "log"
    assert result["results"]["conventional"]["heating_kwh"] == pytest.approx(48 * 1.5, rel=0.03)


def test_a_simulation_that_starts_inside_a_log_finds_the_ground_as_the_plant_left_it():
    plant = twin.simulate("helsinki-house", days=12)
    later = twin.simulate("helsinki-house", logs=plant.folder, start="2023-01-11", days=2)
    wall_c = [run.series("borefield.wall_c", start="2023-01-11T00:15").iloc[0, 0] for run in (plant, later)]
    assert wall_c[0] < 6.7 and wall_c[1] == pytest.approx(wall_c[0], abs=0.1)  # undisturbed, it is 7 °C


def test_a_series_is_asked_for_by_its_whole_name():
    run = twin.simulate("helsinki-house", days=0.1)
    assert run.series(["measurements.cold_tank_c"]).isna().all(axis=None)  # the house has none
    with pytest.raises(twin.InputError, match=r"Did you mean 'measurements\.room_c'"):
        run.series(["room_c"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "helsinki-hous"], "Did you mean helsinki-house?"),
        (["simulate", "helsinki-house", "--set", "borefield.lenght_m=1"], "Did you mean length_m?"),
        (["simulate", "helsinki-house", "--controller", "qualitativ"], "Did you mean 'qualitative'?"),
        (["simulate", "helsinki-house", "--weather", "absent.epw"], "absent.epw"),
        (["simulate", "helsinki-house", "--prices", "absent.csv", "--broker", "embedded"], "absent.csv"),
        (["simulate", "helsinki-house", "--start", "31.1.2023"], "not a date"),
        (["simulate", "helsinki-house", "--days", "0"], "--days"),
        (["simulate", "helsinki-house", "--broker", "mqtt://127.0.0.1:{port}"], "cannot be reached"),
        (["status", "helsinki-house", "--broker", "mqtt://127.0.0.1:{port}"], "cannot be reached"),
        (["replay", "helsinki-house", "absent.csv"], "absent.csv"),
        (["component", "boiler", "helsinki-house"], "no such component"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(arguments, words, tmp_path):
    port = free_port()
    assert words in refusal(*(argument.format(port=port) for argument in arguments), cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []
