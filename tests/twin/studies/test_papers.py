from datetime import date

import pytest

from bus.errors import InputError
from tests.support.needs import shared
from tests.support.studies import runner_in
from twin.api import simulate
from twin.report.papers import markdown, remarks, summary, tables
from twin.running.site_check import check_site
from twin.studies.case import Outcome
from twin.studies.papers.paper import Paper, find_paper, load_paper, paper_names
from twin.studies.papers.reproduce import reproduce


class DryRunner:
    """Checks each case's site, and answers with made-up totals: auxiliary heat is needed below 137 m."""

    def __init__(self, totals, width=2):
        self.width = width
        self.totals = dict.fromkeys(totals, 1.0)

    def run(self, cases):
        return {label: self.outcome(case) for label, case in cases.items()}

    def outcome(self, case):
        check_site(case.site)
        totals = self.totals | {"backup_heat_kwh": max(137 - case.site.borefield.length_m, 0)}
        years = [totals] * round(case.years)
        return Outcome(totals=totals, years=years, spans=dict.fromkeys(case.spans, totals), inputs={}, alarms=[])


@pytest.fixture(scope="module")
def dry():
    return DryRunner(simulate("helsinki-dual-source", days=1, lean=True).totals)


def one(name, runner, **options):
    return reproduce({name: load_paper(find_paper(name))}, runner, **options)[name]


@pytest.mark.parametrize("name", paper_names())
def test_every_case_is_a_valid_site_and_every_figure_can_be_had(name, dry):
    done = one(name, dry)
    for case in summary(done)["cases"]:
        assert all(case["ours"][figure] is not None for figure in case["paper"]), case
    shown = {row[0].partition(":")[0] for table in tables(done) for row in table.rows}
    assert shown == set(done.paper.cases)
    assert any(line.startswith("Shortened") for line in remarks(one(name, dry, quick=True)))


@pytest.mark.parametrize("workers", [1, 2, 64])
def test_the_sizing_rule_finds_the_shortest_borehole_and_cuts_it(dry, workers):
    cases = one("laferriere", DryRunner(dry.totals, workers)).cases
    assert [cases[name].site.borefield.length_m for name in ("1", "2", "1r", "2r", "4r")] == [177, 150, 138, 117, 117]


def test_a_chosen_case_brings_its_baseline_and_a_short_run_has_no_year_30(dry):
    cases = summary(one("xue", dry, only=["7"], quick=True))["cases"]
    assert [(case["case"], case["kind"], case["ours"]["min_30"]) for case in cases] == [
        ("1", "fitted", None),
        ("7", "predicted", None),
    ]


def test_the_real_data_is_found(dry):
    done = one("xue", dry, data=shared("data"), only=["1"])
    assert "entsoe_export_FI_2022.csv" in remarks(done)[0]


def test_bad_input_is_refused(tmp_path, dry):
    with pytest.raises(InputError, match="Did you mean taebnia-2020"):
        find_paper("teabnia")
    with pytest.raises(InputError, match="no such case"):
        one("xue", dry, only=["15"])
    with pytest.raises(InputError, match="no such folder"):
        one("xue", dry, data=tmp_path / "absent")
    with pytest.raises(InputError, match="holds no fmi_espoo"):
        one("xue", dry, data=tmp_path)


def test_figures_are_those_of_the_simulation(tmp_path):
    paper = Paper.model_validate(
        {
            "title": "Two prices",
            "credit": "Made up for this test.",
            "site": "helsinki-dual-source",
            "start": date(2023, 1, 1),
            "days": 2,
            "spans": {"second": ["2023-01-02", "2023-01-03"], "beyond": ["2023-01-02", "2023-01-04"]},
            "figures": {
                "cost": {"label": "Cost", "of": ["cost"], "spans": ["second"], "per": "m2", "scale": 100},
                "change": {"label": "Change", "of": ["cost"], "change": True},
                "beyond": {"label": "Beyond", "of": ["cost"], "spans": ["beyond"]},
            },
            "tables": [{"title": "Costs", "figures": ["change", "beyond"]}],
            "cases": {
                "a": {"label": "as it is", "fitted": True},
                "b": {
                    "label": "dear",
                    "against": "a",
                    "set": {"tariff.flat_per_kwh": 0.3},
                    "published": {"change": 48},
                },
                "c": {"label": "unsuited", "set": {"controller": "self-assist"}},
            },
        }
    )
    done = reproduce({"test": paper}, runner_in(tmp_path))
    costs = [simulate("helsinki-dual-source", days=days, lean=True).totals["cost"] for days in (1, 2)]
    assert summary(done["test"])["cases"][0]["ours"]["cost"] == pytest.approx(100 * (costs[1] - costs[0]) / 364)
    text = markdown(done)
    assert "| b: dear | predicted | +50 (+48) | – |" in text
    assert "| c: unsuited | predicted | failed | failed |" in text
    assert "Synthetic weather" in text and "Case c failed" in text
