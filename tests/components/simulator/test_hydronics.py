"""A plant with no buffer tank, and the handles that real heat pumps offer."""

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.plants import ON_OFF, TANK, ZONE, Bench, loop_plant, plant, steady_demand


def settled(house, days=3, outdoor_c=0.0, **setpoints):
    bench = Bench(house, outdoor_c=outdoor_c)
    bench.run(24 * 12, **setpoints)
    return bench.run(24 * days, **setpoints)


@pytest.mark.parametrize("offset_k", [0, 3, -2])
def test_degree_minutes_hold_the_mean_supply_at_the_curve(offset_k):
    seen, _ = settled(loop_plant(cylinder=None, hot_water=None), curve_offset_k=offset_k)
    assert seen.supply_c.mean() == pytest.approx(30 + offset_k, abs=0.05)
    assert seen.heat_pump_starts.sum() > 24


def test_a_steady_inverter_meets_the_radiators_law():
    zone = ZONE | {"emitter": "air", "emitter_kw": 4}
    house = loop_plant(cylinder=None, hot_water=None, heat_pump=ON_OFF | {"modulating": True}, zone=zone)
    seen, truth = settled(house, days=1)
    excess_k = (seen.supply_c[-1] + seen.return_c[-1]) / 2 - seen.room_c[-1]
    assert truth.heating_kw[-1] == pytest.approx(4 * (excess_k / 10) ** 1.3, rel=0.005)
    assert truth.heat_pump_starts.sum() == 0 and truth.heat_pump_run_fraction.min() == 1


def test_energy_balances_and_the_taps_stay_hot_through_a_legionella_cycle():
    seen, truth = Bench(loop_plant(), outdoor_c=-10).run(24 * 15, hot_water_c=47)
    assert abs(truth.balance_error_kw.sum()) < 1e-3
    assert truth.unmet_heat_kw.sum() == 0
    assert truth.legionella_cycles.sum() == 1 and seen.cylinder_top_c.max() > 59
    assert seen.cylinder_top_c[48 : 24 * 13].max() < 48.5


def test_a_legionella_cycle_that_nothing_can_finish_does_not_hold_the_valve():
    house = loop_plant(backup=None, heat_pump=ON_OFF | {"max_sink_c": 60}, cylinder={"legionella_days": 1})
    seen, truth = Bench(house).run(24 * 3)
    assert truth.legionella_cycles.sum() == 0 and seen.cylinder_c.max() > 52
    assert seen.diverter_fraction.mean() < 0.15


def test_the_backup_comes_in_steps_and_only_in_the_cold():
    house = loop_plant(cylinder=None, hot_water=None, step_minutes=1)
    _, cold = Bench(house, outdoor_c=-25).run(600, curve_offset_k=15)
    _, mild = Bench(house, outdoor_c=8).run(600, curve_offset_k=20)
    assert {0, 2, 4} <= set(cold.backup_heat_kw) <= {0, 2, 4, 6}
    assert mild.backup_heat_kw.sum() == 0


@pytest.mark.parametrize("block", [{"sg_ready": "blocked"}, {"heat_pump_enabled": False}, {"electric_limit_kw": 1}])
def test_a_block_stops_the_compressor(block):
    bench = Bench(loop_plant(), outdoor_c=-10)
    bench.run(24)
    _, truth = bench.run(3, **block)
    assert truth.heat_pump_heat_kw[1:].sum() == 0


@pytest.mark.parametrize("counts", [False, True])
def test_degree_minutes_fall_in_a_block_only_where_the_site_says_so(counts):
    bench = Bench(loop_plant(loop={"counts_while_blocked": counts}), outdoor_c=-10)
    bench.run(24)
    seen, truth = bench.run(4, sg_ready="blocked")
    assert (seen.degree_minutes[-1] < seen.degree_minutes[0] - 500) == counts
    assert truth.backup_heat_kw.sum() == 0


def test_the_grid_blocks_its_own_hours():
    _, truth = Bench(loop_plant(steering={"grid_blocked_hours": [6, 7]}), outdoor_c=-15).run(24)
    assert truth.heat_pump_heat_kw[6:8].sum() == 0 and truth.heat_pump_heat_kw[8] > 4


def test_a_setpoint_that_is_no_handle_changes_nothing():
    house = plant(heat_pump=ON_OFF, tank=TANK, building=steady_demand(4), handles=["tank_c"])
    _, alone = Bench(house).run(12, tank_c=45)
    _, told = Bench(house).run(12, tank_c=45, heat_pump_enabled=False, sg_ready="blocked")
    _, untold = Bench(house).run(12)
    assert np.array_equal(told.electricity_kw, alone.electricity_kw)
    assert told.electricity_kw.sum() < untold.electricity_kw.sum()


def test_each_start_loses_its_time_constant_of_lift():
    def one_run(start_up_minutes):
        house = loop_plant(cylinder=None, hot_water=None, heat_pump=ON_OFF | {"start_up_minutes": start_up_minutes})
        _, truth = Bench(house).run(1, heat_pump_modulation=1)
        return truth.ground_extracted_kw[0]

    assert one_run(3) / one_run(0) == pytest.approx(1 - 3 / 60, abs=0.012)


def test_part_load_loss_costs_electricity_for_the_same_heat():
    def electricity_share(factor):
        unit = ON_OFF | {"modulating": True, "min_modulation": 0.5, "part_load_cop_factor": factor}
        _, truth = Bench(loop_plant(cylinder=None, hot_water=None, heat_pump=unit)).run(1, heat_pump_modulation=0.5)
        return truth.heat_pump_heating_electricity_kw[0] / truth.heat_pump_heat_kw[0]

    assert electricity_share(0.8) / electricity_share(1) == pytest.approx(1.25, rel=0.01)


def test_a_restart_goes_on_to_the_bit():
    first, second = Bench(loop_plant()), Bench(loop_plant())
    first.run(31)
    second.simulator.load(first.simulator.save())
    second.tick = first.tick
    assert first.run(12)[0].messages == second.run(12)[0].messages


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"tank": TANK}, "no \\[tank\\]"),
        ({"heating_loop": None}, "needs a \\[heating_loop\\]"),
        ({"handles": ["curve_offset"]}, "no setpoint 'curve_offset'"),
        ({"cylinder": {"start_c": 50, "stop_c": 45}}, "must lie below"),
    ],
)
def test_parts_that_do_not_fit_are_refused(parts, words):
    with pytest.raises(ValidationError, match=words):
        loop_plant(**parts)
