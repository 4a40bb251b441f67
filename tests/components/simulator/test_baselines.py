"""The sites still give the baseline figures to which they were fitted."""

import pytest

from tests.support.baselines import BASELINES, figures


def test_the_campus_meets_its_conventional_case():
    ours = figures("espoo-campus")
    assert ours["heat_pump_share"] == pytest.approx(0.897, abs=0.05)
    assert ours["spf"] == pytest.approx(3.49, abs=0.2)
    assert ours["cost_per_m2"] == pytest.approx(6.1, rel=0.1)


@pytest.mark.parametrize("site", ["helsinki-dual-source", "athens-dual-source"])
def test_ground_only_is_within_15_percent_of_the_paper(site):
    ours, published = figures(site), BASELINES[site].published
    assert {name: ours[name] for name in published} == pytest.approx(published, rel=0.15)
