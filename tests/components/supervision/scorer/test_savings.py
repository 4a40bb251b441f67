import json

import pytest

import twin
from bus.component import Inbox
from bus.memory import MemoryTransport
from bus.messages.base import Tick
from bus.messages.measurements import Readings
from components.supervision.scorer.shadow_plant import measured_conditions, shadow_plant
from twin.running.assembly import Assembly
from twin.running.specification import Specification, simulated_period

DAYS = 12


def scores(run, controller):
    last = run.series().iloc[-1]
    return {name.rpartition(".")[2]: value for name, value in last.items() if name.startswith(f"savings/{controller}.")}


def estimate_and_outcome(site, shadow, *overrides):
    given = {"start": "2023-01-01", "days": DAYS, "overrides": overrides}
    watched = twin.simulate(site, controller="conventional", shadow=[shadow], **given)
    switched = twin.simulate(site, controller=shadow, lean=True, **given)
    assert scores(watched, "conventional")["saved_cost"] == 0
    assert switched.totals["cost"] < 0.99 * watched.totals["cost"]
    return scores(watched, shadow), watched.totals, switched.totals


def test_on_a_true_model_the_estimate_is_what_the_switch_saves():
    dear_electricity = "prices.synthetic.mean_per_mwh=200"
    estimate, before, after = estimate_and_outcome("espoo-campus", "cost-effective", dear_electricity)
    assert estimate["saved_cost"] == pytest.approx(before["cost"] - after["cost"], rel=0.05)
    assert estimate["saved_co2_kg"] == pytest.approx(before["co2_kg"] - after["co2_kg"], rel=0.05)
    assert estimate["model_cost"] == pytest.approx(estimate["measured_cost"], rel=0.01)


def test_a_model_that_flatters_the_plant_shows_beside_the_meters():
    worse = "simulator.truth.heat_pump.heating.cop_factor=0.9"
    estimate, before, after = estimate_and_outcome("helsinki-house", "qualitative", worse)
    assert estimate["saved_cost"] == pytest.approx(before["cost"] - after["cost"], rel=0.4)
    assert estimate["measured_cost"] == pytest.approx(before["cost"], rel=0.02)
    assert estimate["model_cost"] < 0.95 * estimate["measured_cost"]


def test_the_models_take_on_the_house_that_the_twin_has_learned():
    """On the site's own values the model's bill would be a quarter too low."""
    wrong = {"building.zone.loss_kw_per_k": 0.11, "simulator.truth.building.zone.loss_kw_per_k": 0.16}
    run = twin.simulate(
        "nordic-house",
        shadow=["conventional"],
        start="2023-01-09",
        days=6,
        overrides=wrong | {"controller": "economic"},
    )
    costs = run.series(["savings/conventional.model_cost", "savings/conventional.measured_cost"])
    modelled, measured = costs.iloc[-1] - costs.iloc[-3 * 96]
    assert modelled == pytest.approx(measured, rel=0.07)


def assembly_of(tmp_path, mode="simulated", actuate=False, **overrides):
    site = twin.load_site("helsinki-house", overrides)
    period = simulated_period(site, None, 1, None)
    return Assembly(Specification(site=site, mode=mode, period=period, folder=tmp_path, actuate=actuate))


def test_only_a_run_with_something_to_compare_has_a_scorer(tmp_path):
    def has_scorer(**given):
        return "scorer" in assembly_of(tmp_path, **given).components()

    assert has_scorer(shadow=["qualitative"]) and has_scorer(mode="live", controller="qualitative")
    assert not has_scorer(controller="qualitative") and not has_scorer(mode="live")
    assert not has_scorer(mode="live", actuate=True, controller="qualitative")
    assert not has_scorer(shadow=["qualitative"], savings=False)


def test_a_fresh_scorer_goes_on_to_the_last_bit(tmp_path):
    assembly = assembly_of(tmp_path, shadow=["qualitative"])
    names = [name for name in assembly.components() if name != "recorder"]
    transport, fresh = MemoryTransport(assembly.build), assembly_of(tmp_path, shadow=["qualitative"]).build("scorer")
    for name in names:
        transport.prepare(name)
    transport.admit(names)
    for number in range(96):
        if number == 40:
            fresh.load(json.loads(json.dumps(assembly.build("scorer").save())))
        time = assembly.specification.period.time_of(number)
        tick = Tick(tick=number, time=time, controller="conventional", controllers=assembly.controllers())
        transport.begin(tick)
        if number >= 40:
            assert fresh.step(tick, Inbox(transport.latest))[1] == transport.latest["savings/qualitative"]
    assert transport.latest["savings/qualitative"].saved_cost


def test_hot_water_counts_as_heating_on_a_site_that_has_no_table_for_it():
    site = twin.load_site("espoo-campus")
    period = simulated_period(site, "2023-01-10", 1, None)
    stamp = {"tick": 0, "time": period.time_of(0)}

    def asked_kw(**meters):
        measured = measured_conditions(site.plant(), Readings(**stamp, outdoor_c=0, **meters), None)
        _, truth = shadow_plant(site.plant(), site.weather.synthetic, period).advance(Tick(**stamp), None, measured)
        return truth.heating_kw + truth.hot_water_kw + truth.unmet_heat_kw

    assert asked_kw(heating_kw=300, hot_water_kw=100) == asked_kw(heating_kw=400) > asked_kw(heating_kw=300) + 90
