import json

import pytest

import twin
from bus.component import Inbox
from bus.memory import MemoryTransport
from bus.messages.base import Tick
from twin.running.assembly import Assembly
from twin.running.specification import Specification, simulated_period

DAYS = 12


def scores(run, controller):
    last = run.series().iloc[-1]
    return {name.rpartition(".")[2]: value for name, value in last.items() if name.startswith(f"savings/{controller}.")}


@pytest.mark.parametrize(("site", "shadow"), [("helsinki-house", "qualitative"), ("espoo-campus", "cost-effective")])
def test_the_estimate_is_near_what_the_switch_really_saves(site, shadow):
    # The plant differs from the model, so that the estimate has something to get wrong.
    # Electricity is dear, so that district heat is sometimes the cheaper.
    overrides = ["simulator.truth.heat_pump.heating.cop_factor=0.95", "prices.synthetic.mean_per_mwh=200"]
    given = {"start": "2023-01-01", "days": DAYS, "overrides": overrides}
    watched = twin.simulate(site, controller="conventional", shadow=[shadow], **given)
    switched = twin.simulate(site, controller=shadow, lean=True, **given)
    estimate, really = scores(watched, shadow), watched.totals["cost"] - switched.totals["cost"]
    assert abs(really) > 0.001 * watched.totals["cost"]
    assert estimate["saved_cost"] == pytest.approx(really, rel=0.4)
    assert estimate["measured_cost"] == pytest.approx(watched.totals["cost"], rel=0.05)
    assert estimate["model_cost"] < estimate["measured_cost"]
    assert scores(watched, "conventional")["saved_cost"] == 0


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
