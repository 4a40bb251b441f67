import json

import pytest

from bus.errors import InputError
from tests.support.studies import runner_in
from twin.api import load_site
from twin.report.studies import design_findings, design_report, design_table
from twin.report.writer import render
from twin.site.file import bundled_sites, with_overrides
from twin.studies.case import Length
from twin.studies.optimize import default_variables, optimize, parse_variable
from twin.studies.sweep import sweep

DAYS = Length("2023-01-10", 2)
LENGTHS_M = list(range(40, 161, 20))
SMALL = {
    "optimize.variables": [{"key": "borefield.length_m", "low": 40, "high": 160, "step": 20}],
    "optimize.ground_only": {"borefield.length_m": 160},
    "optimize.particles": 3,
    "optimize.generations": 2,
    "investment.borehole_per_m": 500,  # so that the shortest field would be the cheapest
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


def site_with(**values):
    return load_site("helsinki-dual-source", SMALL | values)


def by_length(site, folder):
    variants = sweep(site, {"borefield.length_m": LENGTHS_M}, (), DAYS, runner_in(folder))
    return dict(zip(LENGTHS_M, (each.figures for each in variants), strict=True))


def test_the_best_design_is_that_of_trying_them_all(folder):
    site = site_with()
    optimum, every = optimize(site, DAYS, runner_in(folder)), by_length(site, folder)
    cheapest = min(every, key=lambda length_m: every[length_m]["life_cycle_cost"])
    assert optimum.best.values == {"borefield.length_m": cheapest}
    assert optimum.ground_only.case.site.air_source is None
    assert optimum.saving == 1 - every[cheapest]["life_cycle_cost"] / optimum.ground_only.figures["life_cycle_cost"]
    assert design_table(optimum).rows[0] == ["borefield.length_m", cheapest, 100, 160, cheapest]
    assert json.loads(json.dumps(optimum.summary(), allow_nan=False))["feasible"]
    assert "less than ground only" in render(design_report(optimum))


def test_a_brine_limit_lengthens_the_field_and_needs_no_new_runs(folder):
    every = by_length(site_with(), folder)
    runner = runner_in(folder)
    optimize(site_with(), DAYS, runner)
    before = runner.simulated
    limit_c = every[120]["brine_min_c"] - 0.01
    assert optimize(site_with(**{"optimize.brine_min_c": limit_c}), DAYS, runner).best.values == {
        "borefield.length_m": 120
    }
    assert runner.simulated <= before + 1  # but for the new design without its air source


def test_a_limit_that_cannot_be_kept_is_said(folder):
    optimum = optimize(site_with(**{"optimize.brine_min_c": 30}), DAYS, runner_in(folder))
    assert optimum.best.values == {"borefield.length_m": 160}
    assert "No design was found within the limits" in next(design_findings(optimum))


def test_a_design_whose_brine_would_freeze_is_not_passed_over_in_silence(folder):
    findings = " ".join(design_findings(optimize(site_with(), DAYS, runner_in(folder))))
    assert "It would freeze" in findings
    held = optimize(site_with(**{"optimize.brine_min_c": -5}), DAYS, runner_in(folder))
    assert "It would freeze" not in " ".join(design_findings(held))


def test_a_cold_building_is_no_saving(folder):
    cut_out = {"heat_pump.min_brine_c": -5, "air_source.installed": False, "controller": "conventional"}
    site = site_with(**cut_out)
    optimum = optimize(site, DAYS, runner_in(folder))
    shortest = by_length(site, folder)[40]
    assert shortest["life_cycle_cost"] < optimum.best.figures["life_cycle_cost"]
    assert shortest["unmet_heat_kwh"] > 0.02 * shortest["heating_kwh"] > optimum.best.figures["unmet_heat_kwh"]


@pytest.mark.parametrize("name", bundled_sites())
def test_the_default_variables_suit_every_bundled_site(name):
    site = load_site(name)
    for variable in default_variables(site):
        assert with_overrides(site, {variable.key: variable.low}) != with_overrides(site, {variable.key: variable.high})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tank.volume_l=1,2", "KEY=LOW:HIGH"),
        ("tank.volume_l=900:100", "above `low`"),
        ("tank.volume_l=100:200:500", "a `step` that fits"),
        ("tank.volume_l=few:many", "valid number"),
        ("tank.volum_l=100:200", "Did you mean volume_l"),
        ("borefield.length_m=-5:100", "its bounds"),
        ("borefield.layout.count=4:9", "Give it a step"),
    ],
)
def test_a_bad_variable_is_refused_before_any_run(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        optimize(site_with(**{"optimize.variables": [parse_variable(text)]}), DAYS, runner_in(tmp_path))
    assert not any(tmp_path.iterdir())
