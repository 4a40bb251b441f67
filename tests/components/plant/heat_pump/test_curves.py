import pytest
from pydantic import ValidationError

from components.plant.heat_pump.curves import cooling_table, heating_table
from components.plant.heat_pump.performance import air_side, defrost_share, full_load, full_load_on_air
from components.plant.heat_pump.settings import AirSource, HeatPump
from twin.site.file import load_site

RATED = {"rated": {"capacity_kw": 10, "cop": 4}}


def capacity_and_cop(table, source_c, sink_c):
    capacity_kw, power_kw = full_load(table, source_c, sink_c)
    return capacity_kw, capacity_kw / power_kw


def test_one_rated_point_is_met_and_the_rest_follows_carnot():
    table = heating_table(HeatPump(heating=RATED))
    assert capacity_and_cop(table, 0, 35) == pytest.approx((10, 4))
    assert capacity_and_cop(table, 0, 55)[1] == pytest.approx(4 * (333.15 / 65) / (313.15 / 45))
    assert full_load(table, 5, 35)[0] > 10 > full_load(table, -5, 35)[0]


def test_a_ragged_datasheet_is_met_at_every_point_and_its_gaps_are_filled():
    rows = [(10, 55, 11.6, 3.4), (-5, 35, 8.6, 3.9), (0, 35, 10, 4.5), (10, 35, 13, 5.8), (0, 55, 9.1, 2.8)]
    points = [dict(zip(("source_c", "sink_c", "capacity_kw", "cop"), row, strict=True)) for row in rows]
    table = heating_table(HeatPump(heating={"table": points}))
    for source_c, sink_c, capacity_kw, cop in rows:
        assert capacity_and_cop(table, source_c, sink_c) == pytest.approx((capacity_kw, cop))
    assert 2.8 < capacity_and_cop(table, 0, 45)[1] < 4.5
    assert 2.3 < capacity_and_cop(table, -5, 55)[1] < 2.8


def test_compressor_polynomials_serve_both_modes():
    fit = {
        "evaporator_w": [12000, 400, -90, 5, -2, 0, 0, 0, 0, 0],
        "power_w": [900, 0, 20, 0, 0, 0.5, 0, 0.01, 0, 0.001],
        "count": 2,
    }
    unit = HeatPump(heating={"compressor": fit}, cooling={"compressor": fit})

    def by_hand_kw(s, d):
        evaporator_w = 12000 + 400 * s - 90 * d + 5 * s * s - 2 * s * d
        return evaporator_w / 500, (900 + 20 * d + 0.5 * d * d + 0.01 * d * s * s + 0.001 * d**3) / 500

    evaporator_kw, power_kw = by_hand_kw(-6, 38)
    assert full_load(heating_table(unit), 0, 35) == pytest.approx((evaporator_kw + power_kw, power_kw))
    assert full_load(cooling_table(unit), 30, 7) == pytest.approx(by_hand_kw(4, 36))


def test_the_montreal_fit_gives_the_papers_margin_of_1_9_k():
    capacity_kw, power_kw = full_load(heating_table(load_site("montreal-house").heat_pump), 0, 21)
    assert (capacity_kw - power_kw) / (2 * 0.437 * 3.956) == pytest.approx(1.9, abs=0.05)


def test_the_denver_fit_is_equation_13():
    unit = load_site("denver-office").heat_pump
    condenser_w, evaporator_w = 23152 + 522.3 * 3 + 51.7 * 10, 17138 + 522 * 3 + 170.5 * 10
    expected_kw = (condenser_w / 1000, (condenser_w - evaporator_w) / 1000)
    assert full_load(heating_table(unit), 3, 25 + unit.rise_k) == pytest.approx(expected_kw)


def test_factors_and_the_cap_act_on_the_whole_table():
    unit = HeatPump(heating=RATED | {"capacity_factor": 2, "cop_factor": 0.5}, modulating=True, max_heat_kw=21)
    assert capacity_and_cop(heating_table(unit), 0, 35) == pytest.approx((20, 2))
    assert full_load(heating_table(unit), 15, 35)[0] == pytest.approx(21)
    assert cooling_table(unit) is None


def test_defrosting_costs_heat_most_near_freezing_and_none_in_mild_air():
    table, air = heating_table(HeatPump(heating=RATED)), air_side(AirSource())
    assert defrost_share(air, 7) == 0 < defrost_share(air, -15) < defrost_share(air, -1) == pytest.approx(5 / 60)
    assert full_load_on_air(table, air, 10, 35, False) == full_load(table, 5, 35)
    capacity_kw, power_kw = full_load(table, -6, 35)
    assert full_load_on_air(table, air, -1, 35, False) == pytest.approx((capacity_kw * 0.875, power_kw))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"heating": {}}, "exactly one"),
        ({"heating": RATED | {"table": [RATED["rated"]]}}, "exactly one"),
        ({"heating": {"table": [RATED["rated"]] * 2}}, "two points"),
        ({"heating": RATED, "cooling": RATED}, "chilled water"),
        ({"heating": RATED, "min_modulation": 0.3}, "modulating = true"),
    ],
)
def test_curves_that_make_no_sense_are_refused(given, words):
    with pytest.raises(ValidationError, match=words):
        HeatPump(**given)
