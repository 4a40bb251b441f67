import pytest

import twin


def test_a_dated_price_holds_from_midnight_and_no_sooner():
    changes = [{"on": "2023-01-02", "set": {"tariff.flat_per_kwh": 0.2}}]
    run = twin.simulate("helsinki-house", days=2, overrides={"tariff": {"flat_per_kwh": 0.1}, "changes": changes})
    ticks = run.series(["bill.cost_spot", "bill.bought_kwh", "prices.electricity_per_kwh"])
    expected = [0.1] * 96 + [0.2] * 96
    assert ticks["prices.electricity_per_kwh"].tolist() == pytest.approx(expected)
    assert ticks["bill.cost_spot"].tolist() == pytest.approx((ticks["bill.bought_kwh"] * expected).tolist())
