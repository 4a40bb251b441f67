"""Adds each tick to the bill."""

from collections.abc import Sequence

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.feeds import Bill, Prices
from bus.messages.measurements import Readings
from components.base.period import Period
from components.plant import Plant
from components.plant.tariff.peaks import PeakMeter
from components.plant.tariff.rates import Rates
from components.quantities import HOUR_S


class Billing(Component):
    """Ticks are cut at each change of rate, and at each hour if there is a peak fee, so their length does not matter.

    A cost whose meter or price is missing in a tick is None. Fixed and peak fees run on.
    """

    reads = (Readings, Prices)
    writes = (Bill,)

    def __init__(self, plant: Plant, period: Period) -> None:
        self._tariff = tariff = plant.tariff
        self._rates = Rates(tariff, plant.timezone)
        self._step_s = period.step_s
        self._backup = plant.backup
        self._buys_heat = plant.fuelled_backup is not None
        fees = {"electricity": tariff.electricity_peak, "backup": tariff.backup_peak if self._buys_heat else None}
        self._peaks = {name: PeakMeter(fee, plant.timezone, period.start) for name, fee in fees.items() if fee}
        self._electricity_peak, self._backup_peak = self._peaks.get("electricity"), self._peaks.get("backup")

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        readings, spot_per_mwh = inbox[Readings], inbox[Prices].spot_per_mwh
        backup_kw = None
        if self._backup and readings.backup_heat_kw is not None:
            backup_kw = readings.backup_heat_kw / self._backup.efficiency
        electric_kw = readings.electricity_kw
        if electric_kw is None:
            electric_kw = _submetered_kw(readings, None if self._buys_heat else backup_kw)
        fuel_kw = backup_kw if self._buys_heat else 0.0
        return (self._bill(tick, electric_kw, fuel_kw, spot_per_mwh),)

    def _bill(self, tick: Tick, electric_kw: float | None, fuel_kw: float | None, spot_per_mwh: float | None) -> Bill:
        electric, fuel, tariff = electric_kw or 0.0, fuel_kw or 0.0, self._tariff
        spot = margin = distribution = fixed = backup = electricity_peak = backup_peak = tax = 0.0
        priced = True
        end_s = tick.time.timestamp()
        begin_s = end_s - self._step_s
        while begin_s < end_s:
            _, until_s, rate = self._rates.at(begin_s)
            until_s = min(until_s, end_s, (begin_s // HOUR_S + 1) * HOUR_S if self._peaks else end_s)
            hours, shares = (until_s - begin_s) / HOUR_S, rate.tax
            priced = priced and (spot_per_mwh is not None or rate.flat_per_kwh is not None)
            per_kwh = (spot_per_mwh or 0.0) / 1000 if rate.flat_per_kwh is None else rate.flat_per_kwh
            spot += (cost := electric * hours * per_kwh)
            tax += cost * shares["spot"]
            margin += (cost := electric * hours * rate.margin_per_kwh)
            tax += cost * shares["margin"]
            distribution += (cost := electric * hours * rate.distribution_per_kwh)
            tax += cost * shares["distribution"]
            backup += (cost := fuel * hours * rate.backup_per_kwh)
            tax += cost * shares["backup_energy"]
            fixed += (cost := tariff.fixed_per_month * (until_s - begin_s) / rate.month_s)
            tax += cost * shares["fixed"]
            if self._electricity_peak:
                cost, its_tax = self._electricity_peak.add(begin_s, until_s, electric, shares["electricity_peak"])
                electricity_peak, tax = electricity_peak + cost, tax + its_tax
            if self._backup_peak:
                cost, its_tax = self._backup_peak.add(begin_s, until_s, fuel, shares["backup_peak"])
                backup_peak, tax = backup_peak + cost, tax + its_tax
            begin_s = until_s
        metered = electric_kw is not None
        co2_g_per_h = electric * tariff.electricity_co2_kg_per_mwh + fuel * tariff.backup_co2_kg_per_mwh
        return Bill(
            tick=tick.tick,
            time=tick.time,
            cost_spot=spot if metered and priced else None,
            cost_margin=margin if metered else None,
            cost_distribution=distribution if metered else None,
            cost_tax=tax,
            cost_electricity_peak=electricity_peak,
            cost_fixed=fixed,
            cost_backup_energy=None if fuel_kw is None else backup,
            cost_backup_peak=backup_peak,
            co2_kg=co2_g_per_h * self._step_s / HOUR_S / 1000 if metered or fuel else None,
            paid_electricity_peak_kw=self._electricity_peak.paid_kw if self._electricity_peak else None,
            paid_backup_peak_kw=self._backup_peak.paid_kw if self._backup_peak else None,
        )

    def save(self) -> State:
        return {name: meter.save() for name, meter in self._peaks.items()}

    def load(self, state: State) -> None:
        for name, meter in self._peaks.items():
            if name in state:
                meter.load(state[name])


def _submetered_kw(readings: Readings, heater_kw: float | None) -> float | None:
    """Without a main meter, the compressor's meter and whatever else is measured."""
    if readings.heat_pump_electricity_kw is None:
        return None
    others = (heater_kw, readings.injection_kw, readings.source_electricity_kw, readings.distribution_electricity_kw)
    return readings.heat_pump_electricity_kw + sum(power_kw or 0.0 for power_kw in others)
