"""Each kind of contract against a bill that is worked out here, on a table of quarter-hours, as a clerk would."""

import re
import tomllib
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from bus.messages.feeds import Prices
from bus.messages.measurements import Readings
from components.base.period import Period
from components.base.timeline import Timeline
from components.estimators.billing.component import Billing
from components.feeds.prices.component import PriceFeed
from components.feeds.prices.series import TruePrices
from components.feeds.prices.settings import PriceSettings
from tests.support import feeds
from tests.support.needs import ROOT

ZONE = "Europe/Oslo"
# Each has a change of clock and of month. The first has Maundy Thursday, Good Friday and Easter Monday.
SPRING, AUTUMN = ("2024-03-27", "2024-04-03"), ("2024-10-25", "2024-11-03")
HOLIDAYS = [date(2024, 3, 28), date(2024, 3, 29), date(2024, 3, 31), date(2024, 4, 1), date(2024, 10, 31)]
CALENDAR = {"holidays": "NO", "further_holidays": [date(2024, 10, 31)]}
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
STEPS = [{"up_to_kw": 5, "per_month": 200}, {"up_to_kw": 8.5, "per_month": 350}, {"per_month": 600}]


def quarters(span, hold_minutes):
    """Power holds for `hold_minutes`, and the spot price for an hour."""
    rng = np.random.default_rng(7)
    utc = pd.date_range(*(pd.Timestamp(day, tz=ZONE).tz_convert(UTC) for day in span), freq="15min", inclusive="left")
    local, count = utc.tz_convert(ZONE), len(utc)
    return pd.DataFrame(
        {
            "kw": rng.uniform(-4, 10, count).repeat(hold_minutes // 15)[:count],
            "spot": rng.uniform(-0.1, 2, count).repeat(4)[:count],
            "hour": local.hour + local.minute / 60,
            "winter_hour": (utc.hour + 1) % 24,
            "day": local.date,
            "month": local.month,
            "working": (local.day_of_week < 5) & ~np.isin(local.date, HOLIDAYS),
        },
        index=utc,
    )


def netted(q, minutes=60):
    kwh = q.kw.groupby(q.index.floor(f"{minutes}min")).transform("mean") / 4
    return kwh.clip(lower=0), (-kwh).clip(lower=0)


def below(kwh, periods, limit_kwh):
    """The part of each quarter's energy that lies within the period's first `limit_kwh`."""
    total = kwh.groupby(periods).cumsum()
    return np.minimum(total, limit_kwh) - np.minimum(total - kwh, limit_kwh)


def by_month(q, fee):
    """Each month pays the fee on its own quarters, for the share of it that they are."""
    hours = {3: 743, 4: 720, 10: 745, 11: 720}
    return sum(fee(rows) * len(rows) / 4 / hours[month] for month, rows in q.groupby("month"))


def daily_peaks(q, weight=1):
    hourly = (q.kw.resample("h").transform("mean").clip(lower=0) * weight).resample("h").transform("mean")
    return hourly.groupby(q.day).max().nlargest(3).sum() / 3


def windows(q):
    kwh, _ = netted(q, 15)
    seller = np.where((q.hour >= 22.5) | (q.hour < 6.25), 0.4, q.spot)
    grid = np.where(q.working & q.winter_hour.between(6, 21), 0.5, 0.2)
    return {"cost_spot": kwh @ seller, "cost_distribution": kwh @ grid}


def holiday_price(q):
    return {"cost_spot": netted(q)[0] @ np.where(q.working, 1.0, 0.6)}


def norway(q):
    def fee(rows):
        used_kw = daily_peaks(rows)
        return 200 if used_kw <= 5 else 350 if used_kw <= 8.5 else 600

    return {"cost_electricity_peak": by_month(q, fee), "cost_tax": 0.25 * by_month(q, fee)}


def sweden(q):
    return {
        "cost_electricity_peak": by_month(q, lambda m: 80 * daily_peaks(m, np.where(m.hour.between(6, 21.9), 1, 0.5)))
    }


def two_peaks(q):
    def fee(m):
        return 100 * daily_peaks(m, m.working & m.hour.between(7, 18.9)) + 20 * m.kw.resample("h").mean().max()

    return {"cost_electricity_peak": by_month(q, fee)}


def flanders(q):
    return {"cost_electricity_peak": by_month(q, lambda rows: 4 * max(rows.kw.max(), 9.8))}


def tiers(q):
    kwh, _ = netted(q)
    first, both = below(kwh, q.day, 30).sum(), below(kwh, q.day, 60).sum()
    cheap = below(kwh, q.month, 5 * q.month.map({3: 31, 4: 30, 10: 31, 11: 30})).sum()
    return {
        "cost_spot": 0.5 * first + 0.8 * (both - first) + 1.1 * (kwh.sum() - both),
        "cost_distribution": 0.1 * cheap + 0.3 * (kwh.sum() - cheap),
    }


def fixed_up_to(q):
    kwh, _ = netted(q)
    fixed = below(kwh, q.month, 120)
    return {"cost_spot": 0.4 * fixed.sum() + (kwh - fixed) @ q.spot}


def refund(q):
    kwh, _ = netted(q)
    back = 0.9 * below(kwh, q.month, 200) @ (q.spot - 0.75).clip(lower=0)
    return {"cost_spot": kwh @ q.spot, "cost_refund": -back, "cost_tax": 0.25 * (kwh @ q.spot - back)}


def export_fixed(q):
    bought, sold = netted(q)
    return {
        "bought_kwh": bought.sum(),
        "sold_kwh": sold.sum(),
        "cost_export": -0.3 * sold.sum(),
        "cost_tax": 0.25 * bought @ (q.spot + 0.2),
        "co2_kg": 0.033 * bought.sum(),
    }


def export_spot(q):
    bought, sold = netted(q)
    return {"cost_spot": bought.sum(), "cost_export": -sold @ (q.spot - 0.02)}


VAT = {"vat": [{"percent": 25}]}
CONTRACTS = {
    windows: CALENDAR
    | {
        "distribution_per_kwh": 0.2,
        "time_of_use": [
            {"from_hour": "22:30", "to_hour": 6.25, "flat_per_kwh": 0.4},
            {"weekdays": WORKDAYS, "except_holidays": True, "from_hour": 6, "to_hour": 22, "clock": "standard"}
            | {"distribution_per_kwh": 0.5},
        ],
    },
    holiday_price: CALENDAR
    | {"flat_per_kwh": 1, "time_of_use": [{"weekdays": ["sat", "sun", "holiday"], "flat_per_kwh": 0.6}]},
    norway: VAT
    | {"vat_on": ["electricity_peak"], "electricity_peak": {"mean_of_highest": 3, "one_a_day": True, "steps": STEPS}},
    sweden: {
        "electricity_peak": {"per_kw_month": 80, "mean_of_highest": 3, "one_a_day": True}
        | {"windows": [{"from_hour": 6, "to_hour": 22}, {"weight": 0.5}]}
    },
    two_peaks: CALENDAR
    | {
        "electricity_peak": [
            {"per_kw_month": 100, "mean_of_highest": 3, "one_a_day": True}
            | {"windows": [{"weekdays": WORKDAYS, "except_holidays": True, "from_hour": 7, "to_hour": 19}]},
            {"per_kw_month": 20},
        ]
    },
    flanders: {"electricity_peak": {"per_kw_month": 4, "minutes": 15, "min_kw": 9.8}},
    tiers: {
        "flat_per_kwh": 1.1,
        "distribution_per_kwh": 0.3,
        "tiers": [
            {"period": "day", "up_to_kwh": 30, "flat_per_kwh": 0.5},
            {"period": "day", "up_to_kwh": 60, "flat_per_kwh": 0.8},
            {"up_to_kwh_per_day": 5, "distribution_per_kwh": 0.1},
        ],
    },
    fixed_up_to: {"tiers": [{"up_to_kwh": 120, "flat_per_kwh": 0.4}]},
    refund: VAT | {"spot_refund": {"above_per_kwh": 0.75, "percent": 90, "up_to_kwh": 200}},
    export_fixed: VAT | {"distribution_per_kwh": 0.2, "export_per_kwh": 0.3},
    export_spot: {"flat_per_kwh": 1, "export_at_spot": True, "export_per_kwh": -0.02},
}
each_contract = pytest.mark.parametrize("clerk", CONTRACTS, ids=lambda clerk: clerk.__name__)


def billed(tariff, q, step_minutes, restart_every=None):
    """The sums of the bill, with the prices from the real feed."""
    plant, start_s = feeds.plant(timezone=ZONE, tariff=tariff | {"currency": "NOK"}), q.index[0].timestamp()
    ticks_kw = q.kw.to_numpy().repeat(3).reshape(-1, step_minutes // 5).mean(axis=1)
    period = Period(start=datetime.fromtimestamp(start_s, UTC), step_s=60 * step_minutes, ticks=len(ticks_kw))
    hourly, first_hour = 1000 * q.spot.to_numpy()[::4], int(start_s // 3600)
    spot = Timeline(3600, lambda first, count: hourly.take(np.arange(count) + first - first_hour, mode="wrap"))
    feed, billing = PriceFeed(TruePrices("file", spot), PriceSettings(), plant, period), Billing(plant, period)
    bills = []
    for tick, kw in zip(feeds.ticks(period), ticks_kw.tolist(), strict=True):
        readings = Readings(tick=tick.tick, time=tick.time, grid_kw=kw, electricity_kw=1)
        bills.append(vars(feeds.step(billing, tick, readings, feeds.step(feed, tick))))
        if restart_every and tick.tick % restart_every == 0:
            billing = feeds.restarted(billing, Billing(plant, period))
    return pd.DataFrame(bills).filter(regex="^co|(bought|sold)_kwh").sum()


@each_contract
@pytest.mark.parametrize("span", [SPRING, AUTUMN], ids=["spring", "autumn"])
def test_the_bill_is_the_clerks(clerk, span):
    q = quarters(span, 15)
    expected = clerk(q)
    assert billed(CONTRACTS[clerk], q, 15, restart_every=37)[list(expected)].to_dict() == pytest.approx(expected)


@each_contract
def test_the_tick_does_not_change_the_bill(clerk):
    q = quarters(AUTUMN, 360).iloc[: 8 * 96]
    expected = clerk(q)
    for step_minutes in (10, 40, 60, 360):
        assert billed(CONTRACTS[clerk], q, step_minutes)[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("step_minutes", [5, 20])
def test_a_peak_on_a_steps_limit_stays_in_that_step(step_minutes):
    q = quarters(AUTUMN, 15).iloc[:96].assign(kw=3.3)
    fee = {"steps": [{"up_to_kw": 3.3, "per_month": 745}, {"per_month": 9000}]}
    assert billed({"electricity_peak": fee}, q, step_minutes).cost_electricity_peak == pytest.approx(24)


@pytest.mark.parametrize(
    ("readings", "net_kw"),
    [
        ({"electricity_kw": -3}, -3),
        ({"electricity_kw": 2, "household_kw": 1, "pv_kw": 4}, -1),
        ({"heat_pump_electricity_kw": 2, "household_kw": 1}, 3),
        ({"electricity_kw": 2, "grid_kw": 0.5, "grid_export_kw": 3, "pv_kw": 9}, -2.5),
    ],
)
def test_the_meter_is_made_of_the_signals_that_there_are(readings, net_kw):
    (bill,) = hours_of([readings])
    assert (bill.bought_kwh, bill.sold_kwh) == (max(net_kw, 0), max(-net_kw, 0))


def test_a_meter_that_only_ever_exports_is_named():
    bills = hours_of([{"grid_kw": kw} for kw in [*[-2] * 20, 1, *[-2] * 50, 1]])
    edges = [(bill.tick, alarm.signal, alarm.active) for bill in bills for alarm in bill.alarms]
    assert edges == [(68, "grid", True), (71, "grid", False)]


def hours_of(readings):
    period = feeds.period(days=len(readings) / 24)
    billing = Billing(feeds.plant(tariff={"flat_per_kwh": 0.1}), period)
    stamps = [{"tick": tick.tick, "time": tick.time} for tick in feeds.ticks(period)]
    return [
        feeds.step(billing, tick, Readings(**stamp, **given), Prices(**stamp))
        for tick, stamp, given in zip(feeds.ticks(period), stamps, readings, strict=True)
    ]


EXAMPLES = re.findall(
    r"```toml\n([^`]*# Bill: (.*) = (.*))\n```", (ROOT / "docs/reference/tariffs.md").read_text("utf-8")
)


@pytest.mark.parametrize(("example", "working", "amount"), EXAMPLES, ids=[amount for *_, amount in EXAMPLES])
def test_the_manuals_examples_add_up(example, working, amount):
    q = quarters(("2025-01-01", "2025-02-01"), 60).assign(spot=1.0)
    q["kw"] = 1 + 5 * q.hour.between(17, 17.9) - 4 * ("export" in example) * q.hour.between(11, 13.9)
    bill = billed(tomllib.loads(example)["tariff"], q, 60).filter(like="cost").sum()
    assert [bill, pd.eval(working.replace("×", "*").replace("−", "-"))] == pytest.approx([float(amount)] * 2, abs=0.006)
