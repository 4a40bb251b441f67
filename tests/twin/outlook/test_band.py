"""A few cases of `tests/benchmarks/band.py`: logs by plain superposition, which shares no code with the twin."""

import pytest

from tests.support.band_study import trial


@pytest.mark.parametrize("kind", ["weather", "neighbours"])
def test_band_holds_the_truth_and_is_narrow(kind):
    found = trial(kind, 1)
    assert all(found.holds)
    assert found.half_widths_k[0] < 1.5
    assert "drifts" not in found.warnings


def test_unstated_neighbours_show_as_a_drift():
    found = trial("neighbours", 1, stated=False)
    assert "drifts by -0.2" in found.warnings
    assert "borefield.neighbours" in found.warnings
    assert found.holds[0]
