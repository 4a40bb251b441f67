from collections import Counter
from datetime import date

import pytest
from pydantic import ValidationError

from bus.messages.feeds import Prices
from bus.messages.measurements import Readings
from components.estimators.billing.component import Billing
from components.plant.tariff.settings import Tariff
from tests.support import feeds

DISTRICT = {"kind": "district", "capacity_kw": 1680}
XUE_PEAK = {
    "per_kw_month": 6.2, "period": "year", "mean_of_highest": 3, "contracted_kw": 1680, "reserved_per_kw_month": 1.03,
}  # fmt: skip
EVERYTHING = {
    "margin_per_kwh": 0.002,
    "distribution_per_kwh": 0.03,
    "time_of_use": [{"from_hour": 22, "to_hour": 7, "distribution_per_kwh": 0.01}],
    "vat": [{"percent": 10}, {"percent": 24, "since": date(2023, 3, 29)}],
    "fixed_per_month": 30,
    "electricity_peak": {"per_kw_month": 2.17},
    "backup_per_kwh": [0.01 * month for month in range(1, 13)],
    "backup_peak": XUE_PEAK,
}


def bills(tariff, period, powers, spot=100, restart_every=None):
    """`powers` gives the readings from the hours since the start."""
    plant = feeds.plant(tariff=tariff, backup=DISTRICT)
    billing, made = Billing(plant, period), []
    for tick in feeds.ticks(period):
        stamp = {"tick": tick.tick, "time": tick.time}
        readings = Readings(**stamp, **powers(tick.tick * period.step_s / 3600))
        made.append(feeds.step(billing, tick, readings, Prices(**stamp, spot_per_mwh=spot)))
        if restart_every and tick.tick % restart_every == 0:
            billing = feeds.restarted(billing, Billing(plant, period))
    return made


def total(made):
    sums = Counter()
    for bill in made:
        sums.update({key: value for key, value in bill if key.startswith("co") and value is not None})
    return dict(sums)


def varying(hour):
    block = hour // 6
    return {"electricity_kw": block * 37 % 11, "backup_heat_kw": block * 53 % 17 * 50}


def test_a_month_worked_by_hand():
    tariff = {key: EVERYTHING[key] for key in EVERYTHING if key != "backup_peak"} | {"vat_on": ["spot", "fixed"]}
    month = total(
        bills(tariff, feeds.period("2023-02-01T00:00+02:00", 28), lambda _: {"electricity_kw": 2, "backup_heat_kw": 5})
    )
    assert month == pytest.approx(
        {
            "cost_spot": 134.4,
            "cost_margin": 2.688,
            "cost_distribution": 28 * 2 * (9 * 0.01 + 15 * 0.03),
            "cost_fixed": 30,
            "cost_tax": 13.44 + 3,
            "cost_electricity_peak": 4.34,
            "cost_backup_energy": 672 * 5 * 0.02,
            "cost_backup_peak": 0,
            "co2_kg": 1.344 * 33 + 3.36 * 107.8,
        }
    )


@pytest.mark.parametrize("step_s", [600, 2400, 6 * 3600])
def test_the_step_does_not_change_the_bill(step_s):
    start = "2023-03-25T00:00+02:00"  # over a change of clock, of VAT and of month
    hourly = total(bills(EVERYTHING, feeds.period(start, 10), varying))
    assert total(bills(EVERYTHING, feeds.period(start, 10, step_s), varying)) == pytest.approx(hourly, rel=1e-9)


def test_a_restart_changes_nothing():
    period = feeds.period("2023-03-30T00:00Z", 4, 900)
    assert bills(EVERYTHING, period, varying, restart_every=7) == bills(EVERYTHING, period, varying)


@pytest.mark.parametrize(("start", "first_month", "skip_days"), [("2022-09-01", None, 0), ("2022-08-01", 9, 31)])
def test_each_year_pays_for_its_own_three_highest_hours(start, first_month, skip_days):
    peaks = {3000: 900, 3001: 1100, 8000: 1000, 12000: 600}

    def powers(hour):
        return {"backup_heat_kw": peaks.get(hour - 24 * skip_days, 0 if hour >= 24 * skip_days else 1500)}

    tariff = {"backup_peak": XUE_PEAK | {"year_starts_month": first_month}}
    made = bills(tariff, feeds.period(f"{start}T00:00+03:00", skip_days + 731), powers)[24 * skip_days :]
    first, second = (sum(bill.cost_backup_peak for bill in year) for year in (made[:8760], made[8760:]))
    assert first == pytest.approx(12 * (6.2 * 1000 + 1.03 * 680))
    assert second == pytest.approx(12 * (6.2 * 200 + 1.03 * 1480))
    assert (made[8758].paid_backup_peak_kw, made[8759].paid_backup_peak_kw) == (900, 0)


def test_a_peak_is_an_hours_mean():
    made = bills(EVERYTHING, feeds.period(days=1, step_s=900), lambda hour: {"electricity_kw": 40 * (hour == 5)})
    assert made[-1].paid_electricity_peak_kw == 10


@pytest.mark.parametrize(
    ("start", "days", "night_hours"), [("2023-03-26T00:00+02:00", 23 / 24, 8), ("2023-10-29T00:00+03:00", 25 / 24, 10)]
)
def test_time_of_use_follows_the_clock(start, days, night_hours):
    tariff = {"time_of_use": [{"from_hour": 22, "to_hour": 7, "weekdays": ["sun"], "flat_per_kwh": 1}]}
    made = bills(tariff, feeds.period(start, days, 900), lambda _: {"electricity_kw": 1}, spot=0)
    assert total(made)["cost_spot"] == night_hours


def test_what_is_not_known_is_not_zero():
    (bare,) = bills(EVERYTHING, feeds.period(days=1, step_s=86400), lambda _: {}, spot=None)
    assert (bare.cost_spot, bare.cost_distribution, bare.cost_backup_energy, bare.co2_kg) == (None,) * 4
    assert bare.cost_fixed == pytest.approx(30 / 31)
    parts = {"heat_pump_electricity_kw": 2, "source_electricity_kw": 1}
    (unpriced,) = bills(EVERYTHING, feeds.period(days=1, step_s=86400), lambda _: parts, spot=None)
    assert (unpriced.cost_spot, unpriced.cost_margin) == (None, pytest.approx(72 * 0.002))


@pytest.mark.parametrize(
    "tariff",
    [{"vat": [{"percent": 1}, {"percent": 2}]}, {"backup_per_kwh": [0.1] * 11}, {"time_of_use": [{"from_hour": 7}]}],
)
def test_a_tariff_that_makes_no_sense_is_refused(tariff):
    with pytest.raises(ValidationError):
        Tariff(**tariff)


@pytest.mark.parametrize(
    "prices",
    [{"flat_per_kwh": 12}, {"backup_per_kwh": [0.1] * 11 + [12]}, {"time_of_use": [{"distribution_per_kwh": 12}]}],
)
def test_a_price_in_cents_is_refused_unless_the_currency_is_that_small(prices):
    with pytest.raises(ValidationError, match=r"write 0\.12"):
        Tariff(**prices)
    assert Tariff(currency="HUF", **prices).currency == "HUF"
