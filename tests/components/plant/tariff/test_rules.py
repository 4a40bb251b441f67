from datetime import datetime, time

import pytest
from pydantic import ValidationError

from components.plant.tariff.peaks import paid_kw
from components.plant.tariff.settings import Allowance, PeakFee, Tariff
from components.plant.tariff.tiers import tier_period
from components.plant.tariff.warnings import tariff_warnings
from components.plant.tariff.windows import Calendar, Window

STEPS = [{"up_to_kw": 5, "per_month": 20}, {"per_month": 35}]
NIGHT = {"from_hour": 22, "to_hour": 6}


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("zone", "clock", "begins"),
    [
        ("Europe/Zurich", "site", "05:15"),
        ("Europe/Zurich", "standard", "06:15"),
        ("Europe/Dublin", "standard", "07:15"),
        ("Europe/Zurich", "UTC-03:30", "10:45"),
        ("Europe/Zurich", "Europe/Helsinki", "04:15"),
    ],
)
def test_a_window_keeps_its_own_clock_in_summer(zone, clock, begins):
    window, begins_s = Window(from_hour=time(7, 15), to_hour="07:30", clock=clock), at(f"2025-07-01T{begins}Z")
    assert [Calendar(zone).holds(window, begins_s + s) for s in (-1, 0, 899, 900)] == [False, True, True, False]


def test_holidays_are_the_regions():
    window, epiphany_s = Window(weekdays=["holiday"]), at("2025-01-06T12:00Z")
    assert [Calendar("Europe/Berlin", region).holds(window, epiphany_s) for region in ("DE-BY", "DE-BE")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("allowance", "end", "limit_kwh"),
    [
        ({"period": "two-months", "year_starts_month": 12, "up_to_kwh_per_day": 40}, "2025-02-01", 62 * 40),
        ({"period": "year", "year_starts_month": 7, "up_to_kwh": 4000}, "2025-07-01", 4000),
    ],
)
def test_a_tiers_period(allowance, end, limit_kwh):
    assert tier_period(Allowance(**allowance), Calendar("UTC"), at("2025-01-06T12:00Z")) == (
        at(f"{end}T00:00Z"),
        limit_kwh,
    )


@pytest.mark.parametrize(
    ("fee", "peaks_kw", "free_kw"),
    [
        ({"steps": STEPS, "mean_of_highest": 3}, [], 5),
        ({"steps": STEPS, "mean_of_highest": 3}, [5.6, 4.6, 4.5], 4.7),
        ({"steps": STEPS}, [5.1], None),
        ({"per_kw_month": 4, "mean_of_highest": 2}, [3, 6, 7], 6),
        ({"per_kw_month": 4, "min_kw": 2.5}, [1], 2.5),
    ],
)
def test_the_power_that_is_paid_for(fee, peaks_kw, free_kw):
    assert paid_kw(PeakFee(**fee), peaks_kw) == pytest.approx(free_kw)


@pytest.mark.parametrize(
    ("tariff", "advice"),
    [
        ({"time_of_use": [{"from_hour": 6.3, "flat_per_kwh": 0.1}]}, '"06:30"'),
        ({"time_of_use": [{"clock": "winter", "flat_per_kwh": 0.1}]}, '"standard"'),
        ({"time_of_use": [{"except_holidays": True, "flat_per_kwh": 0.1}]}, "time_of_use.1 speaks of holidays"),
        ({"holidays": "Atlantis"}, '"DE-BY"'),
        ({"tiers": [{"flat_per_kwh": 0.1}]}, "needs `up_to_kwh`"),
        ({"electricity_peak": {"minutes": 15}}, "no price"),
        ({"electricity_peak": {"steps": STEPS[:1]}}, "except the last"),
        ({"electricity_peak": {"steps": [{"up_to_kw": 9, "per_month": 10}, *STEPS]}}, "must rise"),
        ({"spot_refund": {"above_per_kwh": 0.75, "percent": 0.9}}, "as a percentage"),
        ({"currency": "CAD", "flat_per_kwh": 7.2}, "cents of CAD; write 0.072"),
        ({"currency": "aud", "tiers": [{"up_to_kwh": 9, "flat_per_kwh": 28}]}, "write 0.28"),
        ({"currency": "NOK", "spot_refund": {"above_per_kwh": 75, "percent": 90}}, "write 0.75"),
        ({"export_per_kwh": 7}, "write 0.07"),
    ],
)
def test_a_slip_is_refused_with_its_fix(tariff, advice):
    with pytest.raises(ValidationError, match=advice):
        Tariff(**tariff)


def flat(*windows):
    return [{"flat_per_kwh": 0.1} | window for window in windows]


@pytest.mark.parametrize(
    ("tariff", "named"),
    [
        ({"time_of_use": flat(NIGHT, {"from_hour": 1, "to_hour": 5})}, "flat_per_kwh of tariff.time_of_use.2"),
        ({"time_of_use": flat({"to_hour": 12}, {"from_hour": 12}, {"months": [7]})}, "time_of_use.1 or time_of_use.2"),
        ({"tiers": flat({"up_to_kwh": 900}, {"up_to_kwh_per_day": 10})}, "tariff.tiers.2"),
        ({"electricity_peak": {"per_kw_month": 4, "windows": [{}, NIGHT]}}, "tariff.electricity_peak.windows.2"),
        ({"electricity_peak": {"per_kw_month": 4, "minutes": 15}}, "Set step_minutes = 15"),
        ({"holidays": "FI"}, "No window minds"),
        ({"flat_per_kwh": 0.1, "spot_refund": {"above_per_kwh": 0.1, "percent": 90}}, "spot_refund can never"),
        ({"time_of_use": [*flat(NIGHT), {"from_hour": 1, "to_hour": 5, "distribution_per_kwh": 0.1}]}, None),
        ({"time_of_use": flat(NIGHT, NIGHT | {"clock": "standard"})}, None),
        ({"holidays": "FI", "time_of_use": flat({"except_holidays": True}, NIGHT)}, None),
        ({"tiers": flat({"up_to_kwh": 300}, {"up_to_kwh": 900}), "time_of_use": flat(NIGHT)}, None),
    ],
)
def test_a_rule_that_can_never_apply_is_named(tariff, named):
    warnings = list(tariff_warnings(Tariff(**tariff), "Europe/Helsinki", 60))
    assert [named in warning for warning in warnings] == ([True] if named else [])
