"""Prices the plant's electricity as the building's meter bills it: with tiers, own solar power and peak fees."""

from collections.abc import Collection
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from bus.component import Inbox
from bus.messages.feeds import Bill, HouseholdForecast, Load, Peaks, Prices
from components.base.timeline import Timeline, midpoints_s
from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.linear import Linear, Numbers
from components.controllers.planning.own_power import add_own_power, surplus_cases_kw
from components.controllers.planning.peaks import SEEN_S, PeakOutlook, SteppedFee, add_fee_by_kw, cold_snap_kw
from components.controllers.planning.program import UNREACHABLE, Program, Solution, Solver
from components.controllers.planning.schedule import Schedule
from components.controllers.planning.supply import Supply
from components.controllers.planning.tiers import TierPrices
from components.horizon import average_steps
from components.plant import Plant
from components.plant.tariff.peaks import billing_period_s, paid_kw, weight_at
from components.plant.tariff.rates import Rates
from components.plant.tariff.settings import PeakFee
from components.plant.tariff.windows import QUARTER_S
from components.quantities import Array

Rule = Literal["peak_fees", "own_power", "tiers"]

SURE_PV = 0.5  # the share of the panels' forecast that a peak may count on
LEAST_WEIGHT = 1e-3  # keeps the room under a peak finite in hours that do not count
CYCLING_SHARE = 0.5
FIRST_COP = 3.0  # for the plant's electricity before there is a plan


class BillingRules:
    """The `rules` that a planner minds, beyond the price of a kWh. Margins are `sigmas` standard deviations."""

    def __init__(self, plant: Plant, rules: Collection[Rule], sigmas: float, cold_snap_k: float) -> None:
        self._plant, self._rules, self._sigmas, self._cold_snap_k = plant, rules, sigmas, cold_snap_k
        self._rates, self._calendar = Rates(plant.tariff, plant.timezone), plant.tariff.calendar(plant.timezone)
        self._tiers = TierPrices(plant) if plant.tariff.allowances and "tiers" in rules else None
        fees = (fee for _, fee in plant.tariff.peak_fees() if fee.windows)
        self._weights = {fee: Timeline(QUARTER_S, partial(self._weights_of, fee)) for fee in fees}

    def with_tiers(
        self, conditions: ExpectedConditions, inbox: Inbox, edges_s: Array, last: Schedule | None
    ) -> ExpectedConditions:
        """The conditions with the price of one more kWh, given what the period's total is heading for."""
        bill, prices = inbox.get(Bill), inbox[Prices].forecast
        if self._tiers is None or prices is None or bill is None:
            return conditions
        if len(bill.tiers_kwh) != len(self._plant.tariff.allowances):  # it is missing, or the tariff has just changed
            return conditions
        plant_kw = (conditions.heating_kw + conditions.hot_water_kw) / FIRST_COP
        if last and "electricity_kw" in last.series:
            plant_kw = last.on(edges_s, "electricity_kw")
        rest_kw = _rest_kw(inbox[Load].household, edges_s, 0.0, 1.0)
        mean_kw = float(np.average(np.maximum(plant_kw + rest_kw, 0.0), weights=conditions.hours))
        surcharge = self._tiers.surcharge_per_kwh(prices, edges_s, bill.tiers_kwh, mean_kw)
        return conditions._replace(electricity_per_kwh=conditions.electricity_per_kwh + surcharge)

    def add_to(
        self, program: Program, supply: Supply, conditions: ExpectedConditions, inbox: Inbox, edges_s: Array
    ) -> "MeteredProgram":
        """Call it once all uses of electricity are in `supply`, which itself pays for each kWh as bought."""
        household, prices = inbox[Load].household, inbox[Prices].forecast
        metered = MeteredProgram(program, conditions.typical_per_kwh)
        if self._tiers:
            program.report(electricity_kw=supply.electricity_kw)
        if household and prices and "own_power" in self._rules:
            add_own_power(program, supply.electricity_kw, conditions, household, prices, edges_s)
        if "peak_fees" in self._rules:
            for outlook in self.electricity_outlooks(inbox, edges_s):
                metered.add_electricity_fee(outlook, supply.electricity_kw)
            if (fee := self._plant.tariff.backup_peak) and (backup := self._plant.fuelled_backup):
                outlook = self._backup_outlook(fee, inbox, edges_s, supply.most_heat_pump_kw, backup.efficiency)
                metered.add_backup_fee(outlook, supply.backup_kw, backup.efficiency)
        return metered

    def has_outdated(self, week: Schedule, now_s: float) -> bool:
        """Whether the peaks that `week` chose are those of an earlier day, and so perhaps of an earlier period."""
        return "peak_kw" in week.series and now_s >= self._calendar.day_s(week.edges_s.item(0))[1]

    def surplus_kw(self, inbox: Inbox, edges_s: Array) -> Array:
        """The own power that the plant can expect in each step."""
        household = inbox[Load].household
        if household is None or "own_power" not in self._rules:
            return np.zeros(len(edges_s) - 1)
        return average_steps(household.start.timestamp(), household.step_s, surplus_cases_kw(household)[1], edges_s)

    def limit_kw(self, inbox: Inbox, edges_s: Array, week: Schedule, running_kw: Numbers) -> Array:
        """The most electricity to plan in each of these steps, under the peaks that `week` chose.

        Where the compressor's `running_kw` does not fit, only a part of the room is planned with: a plant that is
        steered by its heating curve may put the runs of two hours into one.
        """
        limit_kw = np.full(len(edges_s) - 1, UNREACHABLE)
        if "peak_kw" not in week.series:
            return limit_kw
        steps = week.edges_s[1:-1].searchsorted((edges_s[:-1] + edges_s[1:]) / 2)
        for index, outlook in enumerate(self.electricity_outlooks(inbox, edges_s)):
            chosen_kw = np.where(week.series["peak_fee"][steps] == index, week.series["peak_kw"][steps], UNREACHABLE)
            free_kw = paid_kw(outlook.fee, outlook.peaks_kw)
            free_now_kw = np.maximum(UNREACHABLE if free_kw is None else free_kw, outlook.today_kw)
            peak_kw = np.maximum(chosen_kw, free_now_kw * (1 - outlook.later))
            limit_kw = np.minimum(limit_kw, peak_kw / np.maximum(outlook.weights, LEAST_WEIGHT) - outlook.rest_kw)
        return np.maximum(np.where(limit_kw < running_kw, CYCLING_SHARE * limit_kw, limit_kw), 0.0)

    def electricity_outlooks(self, inbox: Inbox, edges_s: Array) -> list[PeakOutlook]:
        """One for each fee on the meter's peak."""
        bill, household, outlooks = inbox.get(Bill), inbox[Load].household, []
        for index, fee in enumerate(self._plant.tariff.electricity_peaks):
            peaks = bill.electricity_peaks[index] if bill and index < len(bill.electricity_peaks) else None
            peaks = peaks or _level_peaks(fee, bill.paid_electricity_peak_kw if bill else None)
            outlook = self._outlook(fee, peaks, inbox, edges_s, "electricity_peak")
            if household:
                likely_kw = outlook.weights * _rest_kw(household, edges_s, 1.0, SURE_PV)
                seen = edges_s[:-1] < min(edges_s[0] + SEEN_S, outlook.end_s - SEEN_S)
                outlook = outlook._replace(
                    rest_kw=_rest_kw(household, edges_s, self._sigmas, SURE_PV),
                    forced_kw=float(likely_kw[seen].max(initial=0.0)),
                )
            outlooks.append(outlook)
        return outlooks

    def _backup_outlook(
        self, fee: PeakFee, inbox: Inbox, edges_s: Array, heat_pump_kw: float, efficiency: float
    ) -> PeakOutlook:
        bill = inbox.get(Bill)
        peaks = (bill and bill.backup_peaks) or _level_peaks(fee, bill.paid_backup_peak_kw if bill else None)
        outlook = self._outlook(fee, peaks, inbox, edges_s, "backup_peak")
        if fee.period == "month":
            return outlook
        forced_kw = cold_snap_kw(inbox[Load], edges_s[0], outlook.end_s, self._cold_snap_k) - heat_pump_kw
        return outlook._replace(forced_kw=forced_kw / efficiency)

    def _outlook(
        self, fee: PeakFee, peaks: Peaks, inbox: Inbox, edges_s: Array, part: Literal["electricity_peak", "backup_peak"]
    ) -> PeakOutlook:
        now_s = edges_s.item(0)
        run_start_s = now_s - (inbox[Load].tick + 1) * self._plant.step_s
        _, end_s = billing_period_s(fee, self._calendar.zone, run_start_s, now_s)
        tax = self._rates.at(now_s).rate.tax[part]
        outlook = PeakOutlook(fee, peaks, edges_s, end_s, self._calendar.day_s(now_s)[1], tax)
        if not fee.windows:
            return outlook
        first = int(now_s // QUARTER_S)
        weights = self._weights[fee].cells(first, int(edges_s[-1] // QUARTER_S) + 1 - first)
        return outlook._replace(weights=average_steps(first * QUARTER_S, QUARTER_S, weights, edges_s))

    def _weights_of(self, fee: PeakFee, first: int, count: int) -> Array:
        return np.array(
            [weight_at(fee, self._calendar, at_s) for at_s in midpoints_s(first, count, QUARTER_S).tolist()]
        )


class _Fee(NamedTuple):
    """A peak fee in a program. `power_kw` is `efficiency` times what the fee's meter sees of the plant."""

    outlook: PeakOutlook
    power_kw: Linear
    efficiency: float
    by_kw: Linear | None
    stepped: SteppedFee | None

    def peak_kw(self) -> list[Linear]:
        """The weighted peaks that its price by the kW and its steps allow."""
        peaks_kw = [] if self.by_kw is None else [self.by_kw]
        return [*peaks_kw, Linear.of(self.stepped.peak_kw)] if self.stepped else peaks_kw

    def spare_kw(self, solution: Solution) -> Array:
        weights, rest_kw = np.maximum(self.outlook.weights, LEAST_WEIGHT), self.outlook.rest_kw
        spares_kw = [solution[(kw / weights - rest_kw) * self.efficiency - self.power_kw] for kw in self.peak_kw()]
        return np.asarray(np.min(spares_kw, axis=0))


class MeteredProgram:
    """A program with its peak fees. The step of a fee is no linear choice, so it may be solved more than once."""

    def __init__(self, program: Program, typical_per_kwh: float) -> None:
        self._program, self._typical_per_kwh = program, typical_per_kwh
        self._electricity: list[_Fee] = []
        self._backup: list[_Fee] = []

    def add_electricity_fee(self, outlook: PeakOutlook, electricity_kw: Linear) -> None:
        self._electricity.append(self._fee(outlook, electricity_kw, 1.0))

    def add_backup_fee(self, outlook: PeakOutlook, heat_kw: Linear, efficiency: float) -> None:
        self._backup.append(self._fee(outlook, heat_kw, efficiency))

    def solve(self, solver: Solver) -> tuple[Solution, dict[str, Array]]:
        """The solution, and the series that the program and its fees report."""
        solution = solver.solve(self._program)
        for fee in (*self._electricity, *self._backup):
            if fee.stepped:
                solution = fee.stepped.reconsider(solution, lambda: solver.solve(self._program))
        series = {name: solution[values] for name, values in self._program.reports.items()}
        for fee in self._backup:
            series["backup_spare_kw"] = fee.spare_kw(solution)
        if self._electricity:
            spares_kw = [fee.spare_kw(solution) for fee in self._electricity]
            peaks_kw = [np.min([solution[kw] for kw in fee.peak_kw()], axis=0) for fee in self._electricity]
            nearest = np.argmin(spares_kw, axis=0)
            series["electricity_spare_kw"] = np.choose(nearest, spares_kw)
            series["peak_fee"], series["peak_kw"] = nearest.astype(float), np.choose(nearest, peaks_kw)
        return solution, series

    def _fee(self, outlook: PeakOutlook, power_kw: Linear, efficiency: float) -> _Fee:
        fee, program, drawn_kw = outlook.fee, self._program, power_kw / efficiency
        by_kw = add_fee_by_kw(program, outlook, drawn_kw) if fee.per_kw_month or not fee.steps else None
        stepped = SteppedFee(program, outlook, drawn_kw, self._typical_per_kwh) if fee.steps else None
        return _Fee(outlook, power_kw, efficiency, by_kw, stepped)


def _level_peaks(fee: PeakFee, paid_kw: float | None) -> Peaks:
    """For a bill that tells only the power that is paid for."""
    return Peaks(highest_kw=[paid_kw or 0.0] * fee.mean_of_highest)


def _rest_kw(household: HouseholdForecast | None, edges_s: Array, sigmas: float, pv_share: float) -> Array:
    if household is None:
        return np.zeros(len(edges_s) - 1)
    hourly_kw = np.array((household.load_kw, household.load_sigma_kw, household.pv_kw)).T @ (1.0, sigmas, -pv_share)
    return average_steps(household.start.timestamp(), household.step_s, hourly_kw, edges_s)
