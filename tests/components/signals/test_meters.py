"""A machine of 8 kW draws 2 kW for twelve hours, and its meter misbehaves."""

import numpy as np
import pytest

from tests.support.signals import site_of, through_file, through_gateway

NAME = "heat_pump_electricity"


def totals(faults, every=15, first=7310.0):
    sound = {minutes: round(first + minutes / 30, 3) for minutes in range(0, 721, every)}
    return {minutes: total for minutes, total in (sound | faults).items() if total is not None}


@pytest.fixture
def read(tmp_path):
    def read(rows, step_minutes=60, **keys):
        site = site_of({NAME: {"unit": "kWh", "cumulative": True, **keys}}, step_minutes)
        recording = through_file(site, {NAME: rows}, tmp_path)
        return recording.ticks[f"{NAME}_kw"].dropna().to_numpy(), " ".join(recording.notes)

    return read


def from_on(start, total_at):
    return {minutes: round(total_at(minutes), 3) for minutes in range(start, 721, 15)}


GLITCHES = {
    "a spike": {315: 7590},
    "a spike at a tick's end": {300: 7590},
    "a small spike": {300: 7340},
    "two spikes": {300: 99000, 315: 12000},
    "a dip": {300: 7000},
    "nearly zero": {315: 0.001},
    "zero once": {300: 0},
    "zero for hours": dict.fromkeys(range(255, 500, 15), 0),
    "stuck high for hours": dict.fromkeys(range(255, 500, 15), 42949.6),
    "a new meter": from_on(300, lambda minutes: 55 + minutes / 30),
    "a new meter with a higher total": from_on(300, lambda minutes: 9000 + minutes / 30),
    "another meter's total for a while": {300: 50, 315: 50.5, 330: 51},
}


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("glitch", GLITCHES)
def test_a_glitch_changes_no_tick_and_is_noted(read, glitch, step_minutes):
    power_kw, notes = read(totals(GLITCHES[glitch]), step_minutes)
    assert power_kw.sum() * step_minutes / 60 == pytest.approx(24) and f"signals.{NAME}, a meter" in notes
    assert glitch == "nearly zero" or power_kw == pytest.approx(2)


@pytest.mark.parametrize("first", [0, 99000, 12])
def test_a_false_first_reading_costs_only_itself(read, first):
    assert read(totals({0: first}), 15)[0].tolist() == [2] * 47


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("absent", [[300], [300, 315], range(300, 600, 15)])
@pytest.mark.parametrize("cell", [None, "unavailable"])
def test_missing_rows_lose_no_energy(read, absent, cell, step_minutes):
    power_kw, _ = read(totals(dict.fromkeys(absent, cell)), step_minutes)
    assert power_kw.tolist() == pytest.approx([2] * (720 // step_minutes))


def test_a_missing_row_of_an_hourly_log(read):
    assert read(totals({300: None}, every=60))[0].tolist() == pytest.approx([2] * 12)


@pytest.mark.parametrize("after", [0, 0.25])
def test_a_counter_that_is_reset_every_few_hours(read, after):
    power_kw, _ = read({minutes: (minutes / 30 + after) % 6 for minutes in range(0, 721, 15)})
    assert 24 - 2.1 <= power_kw.sum() <= 24 and power_kw.max() <= 2  # what came just before a reset is not known


def test_a_register_that_rolls_over(read):
    rows = {minutes: round(total % 1000, 3) for minutes, total in totals({}, first=990.2).items()}
    assert read(rows, rollover=1000)[0] == pytest.approx(2)


def test_a_flickering_digit_counts_once(read):
    assert read(totals({300: 7319.4}))[0].sum() == pytest.approx(24)


def test_a_coarse_meter_that_is_read_often_is_believed(read):
    power_kw, notes = read({minutes: 7310 + minutes // 30 for minutes in range(781) if minutes <= 720})
    assert power_kw.sum() == pytest.approx(24, abs=1) and power_kw.max() < 3.1 and "a meter" not in notes


def test_a_meter_that_sticks_and_catches_up_loses_nothing(read):
    power_kw, _ = read(totals(dict.fromkeys(range(120, 360, 15), 7314)))
    assert power_kw.sum() == pytest.approx(24) and power_kw.max() <= 12


def test_a_plant_that_is_larger_than_its_site_says_keeps_its_energy(read):
    power_kw, notes = read({minutes: 7310 + minutes for minutes in range(0, 721, 15)})
    assert power_kw.sum() == pytest.approx(720) and "faster than" in notes


def test_a_meter_of_ground_heat_may_run_both_ways_but_not_leap(tmp_path):
    rows = {15 * row: 900 + abs(row - 8) for row in range(17)} | {45: 0, 180: 5000}
    ticks = through_file(site_of({"ground_heat": {"unit": "kWh", "cumulative": True}}), {"ground_heat": rows}, tmp_path)
    assert ticks.ticks.ground_heat_kw.tolist() == pytest.approx([-4] * 8 + [4] * 8)


def test_live_an_outage_is_a_gap_and_its_energy_comes_afterwards():
    rows = totals(dict.fromkeys(range(135, 240, 15), 0))
    power_kw = through_gateway(site_of({NAME: {"unit": "kWh"}}), {NAME: rows}, 48)[f"{NAME}_kw"].to_numpy()
    assert np.isnan(power_kw[11:15]).all() and np.nansum(power_kw) / 4 == pytest.approx(24) and np.nanmax(power_kw) <= 4
