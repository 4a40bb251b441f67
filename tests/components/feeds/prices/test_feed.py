from datetime import UTC, date, datetime
from itertools import pairwise

import numpy as np
import pytest

from bus.errors import InputError
from components.base.timeline import Timeline
from components.feeds.prices.component import PriceFeed
from components.feeds.prices.series import TruePrices, load_prices
from components.feeds.prices.settings import PriceSettings
from tests.support import feeds
from tests.support.needs import shared

PLANT = feeds.plant()
JANUARY = "data/api/entsoe_FI_PT60M_omitted_and_missing_day_2025-01.xml"


def run(period, plant=PLANT, prices=None, **given):
    settings = PriceSettings(**given)
    return feeds.run(PriceFeed(prices or load_prices(settings, plant, period), settings, plant, period), period)


@pytest.mark.parametrize(
    ("day", "publication", "quarters"),
    [("2023-03-25", "12:00", 92), ("2023-10-28", "11:00", 100), ("2023-01-10", "12:00", 96)],
)
def test_tomorrow_comes_at_one_central_european_time(day, publication, quarters):
    messages = run(feeds.period(f"{day}T06:00Z", 0.5, 900), feeds.plant(tariff={"billing_minutes": 15}))
    first = next(message for message in messages if message.forecast is not messages[0].forecast)
    assert first.time == datetime.fromisoformat(f"{day}T{publication}Z")
    assert (first.forecast.published_until - messages[0].forecast.published_until).total_seconds() == 900 * quarters


def test_no_unpublished_price_reaches_a_forecast():
    period = feeds.period(days=3)
    true = load_prices(PriceSettings(), PLANT, period)
    messages = run(period)
    secret = int(messages[-1].forecast.published_until.timestamp() // 3600)

    def other_future(first, count):
        return true.spot_per_mwh.cells(first, count) + 1000 * (np.arange(first, first + count) >= secret)

    assert run(period, prices=TruePrices("synthetic", Timeline(3600, other_future))) == messages
    assert (
        max(
            run(period, prices=TruePrices("", Timeline(3600, other_future)), forecast="perfect")[
                -1
            ].forecast.spot_per_mwh
        )
        > 1000
    )


def test_published_prices_come_true_and_seven_days_lie_ahead():
    messages = run(feeds.period("2023-10-27T00:00Z", 4))
    for message, later in pairwise(messages):
        forecast = message.forecast
        now = int((message.time - forecast.start).total_seconds() // 3600)
        assert (forecast.spot_per_mwh[now], forecast.electricity_per_kwh[now]) == (
            later.spot_per_mwh,
            later.electricity_per_kwh,
        )
        assert len(forecast.spot_per_mwh) - now >= 168


def test_estimates_of_real_prices_beat_repeating_the_last_day():
    files = [shared(f"data/prices/entsoe_export_FI_{year}.csv") for year in (2022, 2023)]
    period = feeds.period("2022-09-01T00:00+03:00", 365, 86400)
    true = load_prices(PriceSettings(files=files), PLANT, period)
    messages = run(period, prices=true)
    assert np.mean([message.spot_per_mwh for message in messages]) == pytest.approx(102.63, abs=0.005)
    ours, naive = [], []
    for forecast in (message.forecast for message in messages):
        end = int((forecast.published_until - forecast.start).total_seconds() // 3600)
        future = true.spot_per_mwh.means(forecast.published_until.timestamp(), 3600, 120)
        ours.append(forecast.spot_per_mwh[end : end + 120] - future)
        naive.append(np.tile(forecast.spot_per_mwh[end - 24 : end], 5) - future)
    assert np.std(ours) < np.std(naive)


def test_the_tariff_is_added_and_backup_heat_is_priced_as_delivered():
    tariff = {"margin_per_kwh": 0.01, "distribution_per_kwh": 0.04, "vat": [{"percent": 24}], "vat_on": ["spot"]}
    district = feeds.plant(tariff=tariff, backup={"kind": "district", "capacity_kw": 9, "efficiency": 0.8})
    forecast = run(feeds.period(days=1), district)[0].forecast
    assert forecast.electricity_per_kwh == pytest.approx(np.array(forecast.spot_per_mwh) * 1.24e-3 + 0.05)
    assert forecast.backup_heat_per_kwh[0] == pytest.approx(0.1)
    electric = run(feeds.period(days=1), feeds.plant(backup={"capacity_kw": 9}))[0].forecast
    assert electric.backup_heat_per_kwh == electric.electricity_per_kwh
    assert run(feeds.period(days=1))[0].forecast.backup_heat_per_kwh == ()


def test_prices_with_vat_give_the_exchanges_prices():
    vat = [{"percent": 10, "since": date(2022, 12, 1)}, {"percent": 24, "since": date(2023, 5, 1)}]
    plant, period = feeds.plant(tariff={"vat": vat}), feeds.period("2023-04-10T00:00Z", 40, 86400)
    taxed = run(period, plant, files=[shared("data/prices/sahkotin_spot_price_vat.csv")], includes_vat=True)
    plain = run(period, plant, files=[shared("data/prices/entsoe_export_FI_2023.csv")])
    del taxed[20], plain[20]  # that site changed its rate at midnight UTC, three hours late
    assert [m.spot_per_mwh for m in taxed] == pytest.approx([m.spot_per_mwh for m in plain], abs=0.1)


def test_quarter_hours_are_billed_by_the_hour_unless_the_tariff_says_so():
    files, period = (
        [shared("data/api/entsoe_FI_PT15M_omitted_2025-10.xml")],
        feeds.period("2025-10-16T06:00Z", 1 / 24, 900),
    )
    quarters = [m.spot_per_mwh for m in run(period, feeds.plant(tariff={"billing_minutes": 15}), files=files)]
    assert len(set(quarters)) == 4
    assert [m.spot_per_mwh for m in run(period, files=files)] == pytest.approx([np.mean(quarters)] * 4)


def test_a_missing_day_is_refused_inside_the_period_and_estimated_beyond_it():
    with pytest.raises(InputError, match="no values from 2025-01-19 23:00 to 2025-01-20 23:00 UTC"):
        run(feeds.period("2025-01-18T00:00Z", 3), files=[shared(JANUARY)])
    forecast = run(feeds.period("2025-01-18T00:00Z", 1.75), files=[shared(JANUARY)], forecast="perfect")[-1].forecast
    assert forecast.published_until == datetime(2025, 1, 19, 23, tzinfo=UTC)


def test_another_currency_needs_its_rate():
    plant, period = feeds.plant(tariff={"currency": "SEK"}), feeds.period("2025-01-18T00:00Z", 1, 86400)
    with pytest.raises(InputError, match=r"in EUR and the tariff is in SEK; set prices\.exchange_rate"):
        run(period, plant, files=[shared(JANUARY)])
    crowns = run(period, plant, files=[shared(JANUARY)], exchange_rate=11)[0].spot_per_mwh
    assert crowns == pytest.approx(11 * run(period, files=[shared(JANUARY)])[0].spot_per_mwh)


def test_the_synthetic_market_keeps_its_mean():
    spot = load_prices(PriceSettings(synthetic={"mean_per_mwh": 80}), PLANT, feeds.period()).spot_per_mwh
    assert spot.cells(400_000, 87_660).mean() == pytest.approx(80, rel=0.05)
