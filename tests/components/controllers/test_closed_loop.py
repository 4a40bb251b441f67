"""The predictive controllers against the simulated plants, for a few winter days of synthetic weather and prices."""

import pytest

from twin.api import simulate
from twin.site.model import Site

ZONE = {"loss_kw_per_k": 0.15, "room_kwh_per_k": 3, "floor_kwh_per_k": 10, "floor_kw_per_k": 1.3, "emitter_kw": 10}
COMBI_HOUSE = Site(
    name="combi",
    borefield={},
    heat_pump={"heating": {"rated": {"capacity_kw": 8, "cop": 4.5}}},
    building={"zone": ZONE},
    tank={"volume_l": 300, "setpoint_c": 52, "heating_height": 0.5, "backup_height": 0.7, "sensor_height": 0.7},
    hot_water={"daily_kwh": 10},
    backup={"capacity_kw": 3},
)


def totals(site, controller, days, *overrides):
    run = simulate(site, controller=controller, start="2023-01-16", days=days, overrides=overrides, lean=True)
    assert not [alarm for alarm in run.alarms if alarm["kind"] in ("plan", "controller", "fallback")]
    return run.totals


def test_economic_runs_the_house_for_less_than_its_thermostats_and_no_colder():
    own, economic = (totals("helsinki-house", controller, 4) for controller in ("conventional", "economic"))
    assert economic["cost"] < 0.95 * own["cost"]
    assert economic["discomfort_kh"] <= own["discomfort_kh"]
    assert economic["unmet_heat_kwh"] <= own["unmet_heat_kwh"]


def test_self_assist_replaces_auxiliary_heat_on_a_worked_borehole():
    cold = "borefield.earlier_load=[{hours = 3000, heat_kw = -3.6}]", "weather.synthetic.mean_c=-4"
    own, assisted = (totals("montreal-house", controller, 3, *cold) for controller in ("conventional", "self-assist"))
    assert own["backup_heat_kwh"] > 5
    assert assisted["backup_heat_kwh"] < 0.2 * own["backup_heat_kwh"]
    assert assisted["peak_electricity_kw"] <= own["peak_electricity_kw"] + 0.1


def test_economic_changes_between_the_campuss_sources_without_leaving_heat_unmet():
    dear = "prices.synthetic.mean_per_mwh=200", "tariff.backup_peak.per_kw_month=0", "weather.synthetic.mean_c=12"
    own, economic = (totals("espoo-campus", controller, 10, *dear) for controller in ("conventional", "economic"))
    assert economic["backup_heat_kwh"] > 2 * own["backup_heat_kwh"]
    assert economic["unmet_heat_kwh"] <= own["unmet_heat_kwh"] + 1


@pytest.mark.parametrize("controller", ["economic", "mpc"])
def test_a_heater_above_the_heating_outlet_does_not_starve_the_rooms(controller):
    own, planned = (totals(COMBI_HOUSE, name, 4) for name in ("conventional", controller))
    assert planned["discomfort_kh"] < 1.5 * own["discomfort_kh"]
