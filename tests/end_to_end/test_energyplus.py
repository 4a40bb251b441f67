"""A few days of the twin on a plant that it shares no equation with. The benchmark `energyplus` has a winter."""

from dataclasses import replace
from datetime import date

import pytest

import twin
from tests.support.energyplus.plant import Thermostats
from tests.support.energyplus.study import SITE, bill, supervised

DAYS = 2


def test_economic_steers_energyplus_through_its_handles(tmp_path):
    options = ("--controller", "economic", "--actuate", "--out", "run", "--set", "building.zone.loss_kw_per_k=0.15")
    record, summary = supervised(SITE, date(2023, 1, 9), DAYS, Thermostats(), *options, folder=tmp_path, step_minutes=3)
    assert abs(record.balance_error) < 0.005
    assert abs(replace(record, steps=record.steps.assign(heating=1.01 * record.steps["heating"])).balance_error) > 0.005
    assert record.steps["room"].between(20.7, 24).all()
    assert not {"fallback", "hand-back"} & {alarm["kind"] for alarm in summary["alarms"]}

    series = twin.open_run(tmp_path / "run").series()
    assert len(series) == summary["ticks"] == 96 * DAYS - 1
    steered = replace(record, ticks=record.ticks.iloc[: len(series)])
    assert series.filter(regex=r"^bill\.cost_").sum().sum() == pytest.approx(bill(steered), rel=1e-3)
    # Each answer holds for the next tick. Left alone, the tank would stay within 2 K of 40 °C.
    tank_c, told_c = steered.ticks["tank_middle"].to_numpy()[1:], series["actuation.tank_c"].to_numpy()[:-1]
    assert tank_c[told_c < 37].mean() < 37.5
