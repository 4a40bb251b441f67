import pytest

from twin.running.specification import simulated_period
from twin.site.file import load_site


@pytest.mark.parametrize(
    ("start", "days", "years", "ticks"),
    [
        ("2023-03-26", 1, None, 92),
        ("2023-10-29", 1, None, 100),
        ("2023-01-01", None, None, 365 * 96),
        ("2024-01-01", None, 1, 366 * 96),
        ("2024-02-29", None, 1, 366 * 96),
    ],
)
def test_days_and_years_are_the_sites(start, days, years, ticks):
    assert simulated_period(load_site("helsinki-house"), start, days, years).ticks == ticks
