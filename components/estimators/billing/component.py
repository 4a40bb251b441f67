"""Adds each tick to the bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from bus.component import Component, Inbox, State
from bus.messages.base import Message, Tick
from bus.messages.feeds import Bill, Prices
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.base.period import Period
from components.plant import Plant
from components.plant.tariff.meter import meter_kw
from components.plant.tariff.peaks import PeakMeter
from components.plant.tariff.rates import Rate, Rates
from components.plant.tariff.tiers import TierMeter
from components.quantities import DAY_S, HOUR_S

LONGEST_EXPORT_S = 2 * DAY_S  # the sun sets; a tick may be a day long


@dataclass(slots=True)
class _Charges:
    """The sums of one tick."""

    spot: float = 0.0
    margin: float = 0.0
    distribution: float = 0.0
    refund: float = 0.0
    export: float = 0.0
    fixed: float = 0.0
    backup: float = 0.0
    electricity_peak: float = 0.0
    backup_peak: float = 0.0
    tax: float = 0.0
    bought_kwh: float = 0.0
    sold_kwh: float = 0.0
    buying_priced: bool = True
    selling_priced: bool = True

    def buy(self, energy_kwh: float, rate: Rate, spot_per_kwh: float | None) -> None:
        self.buying_priced &= spot_per_kwh is not None or rate.flat_per_kwh is not None
        self.bought_kwh += energy_kwh
        self.spot += (cost := energy_kwh * rate.energy(spot_per_kwh or 0.0))
        self.tax += cost * rate.tax["spot"]
        self.margin += (cost := energy_kwh * rate.margin_per_kwh)
        self.tax += cost * rate.tax["margin"]
        self.distribution += (cost := energy_kwh * rate.distribution_per_kwh)
        self.tax += cost * rate.tax["distribution"]
        if rate.refund_share:
            self.refund -= (cost := energy_kwh * float(rate.refund(spot_per_kwh or 0.0)))
            self.tax -= cost * rate.tax["spot"]

    def sell(self, energy_kwh: float, rate: Rate, spot_per_kwh: float | None) -> None:
        self.selling_priced &= spot_per_kwh is not None or not rate.export_spot_share
        self.sold_kwh += energy_kwh
        self.export -= (income := energy_kwh * float(rate.export(spot_per_kwh or 0.0)))
        self.tax -= income * rate.tax["export"]


class Billing(Component):
    """Ticks are cut at each of the meter's intervals and at each change of rate, so their length does not matter.

    A cost whose meter or price is missing in a tick is None. Fixed and peak fees run on.
    """

    reads = (Readings, Prices)
    writes = (Bill,)

    def __init__(self, plant: Plant, period: Period) -> None:
        self._plant, self._step_s = plant, period.step_s
        self._tariff = tariff = plant.tariff
        self._rates, calendar = Rates(tariff, plant.timezone), tariff.calendar(plant.timezone)
        self._tiers = TierMeter(tariff, plant.timezone) if tariff.allowances else None
        self._electricity_peaks = [PeakMeter(fee, calendar, period.start) for fee in tariff.electricity_peaks]
        self._peaks = {f"electricity {n}" if n else "electricity": p for n, p in enumerate(self._electricity_peaks)}
        self._interval_s = self._cut_s = tariff.interval_s
        self._backup_peak = None
        if (fee := tariff.backup_peak) and plant.fuelled_backup:
            self._peaks["backup"] = self._backup_peak = PeakMeter(fee, calendar, period.start)
            self._cut_s = min(self._cut_s, 60 * fee.minutes)
        self._sells = bool(plant.pv or tariff.export_per_kwh or tariff.export_at_spot)
        self._interval, self._net_kwh = 0, 0.0
        self._exporting_s = 0.0
        self._alarms = Alarms()

    def step(self, tick: Tick, inbox: Inbox) -> Sequence[Message]:
        readings, tariff, end_s = inbox[Readings], self._tariff, tick.time.timestamp()
        electric_kw = meter_kw(self._plant, readings)
        fuel_kw: float | None = 0.0
        if backup := self._plant.fuelled_backup:
            fuel_kw = None if readings.backup_heat_kw is None else readings.backup_heat_kw / backup.efficiency
        sums = self._charges(end_s, electric_kw or 0.0, fuel_kw or 0.0, inbox[Prices])
        metered = electric_kw is not None
        if electric_kw and (electric_kw < 0 or self._exporting_s):
            self._watch_the_sign(tick.time, electric_kw, "electricity" if readings.grid_kw is None else "grid")
        bought_kw = (electric_kw or 0.0) + sums.sold_kwh * HOUR_S / self._step_s
        co2_g_per_h = bought_kw * tariff.electricity_co2_kg_per_mwh + (fuel_kw or 0.0) * tariff.backup_co2_kg_per_mwh
        bill = Bill(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            cost_spot=sums.spot if metered and sums.buying_priced else None,
            cost_margin=sums.margin if metered else None,
            cost_distribution=sums.distribution if metered else None,
            cost_tax=sums.tax,
            cost_electricity_peak=sums.electricity_peak,
            cost_fixed=sums.fixed,
            cost_backup_energy=None if fuel_kw is None else sums.backup,
            cost_backup_peak=sums.backup_peak,
            cost_export=sums.export if metered and sums.selling_priced and (sums.sold_kwh or self._sells) else None,
            cost_refund=sums.refund if tariff.spot_refund and metered and sums.buying_priced else None,
            bought_kwh=sums.bought_kwh if metered else None,
            sold_kwh=sums.sold_kwh if metered else None,
            co2_kg=co2_g_per_h * self._step_s / HOUR_S / 1000 if metered or fuel_kw else None,
            paid_electricity_peak_kw=self._electricity_peaks[0].paid_kw if self._electricity_peaks else None,
            paid_backup_peak_kw=self._backup_peak.paid_kw if self._backup_peak else None,
            electricity_peaks=[meter.peaks for meter in self._electricity_peaks],
            backup_peaks=self._backup_peak.peaks if self._backup_peak else None,
            tiers_kwh=self._tiers.bought_kwh(end_s) if self._tiers else (),
        )
        return (bill,)

    def _charges(self, end_s: float, electric_kw: float, fuel_kw: float, prices: Prices) -> _Charges:
        sums, tariff, begin_s = _Charges(), self._tariff, end_s - self._step_s
        spot_step_s = 60 * tariff.billing_minutes
        first, spots = int(begin_s // spot_step_s), prices.spots_per_mwh or (prices.spot_per_mwh,)
        while begin_s < end_s:
            _, until_s, rate = self._rates.at(begin_s)
            until_s = min(until_s, end_s, (begin_s // self._cut_s + 1) * self._cut_s)
            hours, shares = (until_s - begin_s) / HOUR_S, rate.tax
            spot_per_mwh = spots[min(int(begin_s // spot_step_s) - first, len(spots) - 1)]
            spot_per_kwh = None if spot_per_mwh is None else spot_per_mwh / 1000
            bought_kwh, sold_kwh = self._netted(begin_s, electric_kw * hours)
            if self._tiers:
                for energy_kwh, rates in self._tiers.add(begin_s, bought_kwh):
                    sums.buy(energy_kwh, rates.at(begin_s).rate, spot_per_kwh)
            else:
                sums.buy(bought_kwh, rate, spot_per_kwh)
            if sold_kwh:
                sums.sell(sold_kwh, rate, spot_per_kwh)
            sums.backup += (cost := fuel_kw * hours * rate.backup_per_kwh)
            sums.tax += cost * shares["backup_energy"]
            sums.fixed += (cost := tariff.fixed_per_month * (until_s - begin_s) / rate.month_s)
            sums.tax += cost * shares["fixed"]
            for meter in self._electricity_peaks:
                cost, tax = meter.add(begin_s, until_s, electric_kw + sold_kwh / hours, shares["electricity_peak"])
                sums.electricity_peak, sums.tax = sums.electricity_peak + cost, sums.tax + tax
            if self._backup_peak:
                cost, tax = self._backup_peak.add(begin_s, until_s, fuel_kw, shares["backup_peak"])
                sums.backup_peak, sums.tax = sums.backup_peak + cost, sums.tax + tax
            begin_s = until_s
        return sums

    def _netted(self, time_s: float, net_kwh: float) -> tuple[float, float]:
        """What this energy adds to the bought and to the sold. Within an interval, one takes the other back."""
        if (interval := int(time_s // self._interval_s)) != self._interval:
            self._interval, self._net_kwh = interval, 0.0
        before_kwh, self._net_kwh = self._net_kwh, self._net_kwh + net_kwh
        if before_kwh <= 0 and self._net_kwh <= 0:
            return 0.0, -net_kwh
        sold_kwh = max(-self._net_kwh, 0.0) - max(-before_kwh, 0.0)
        return net_kwh + sold_kwh, sold_kwh

    def _watch_the_sign(self, now: datetime, electric_kw: float, signal: str) -> None:
        """A meter that is wired or mapped backwards would pass for a building that never buys."""
        self._exporting_s = self._exporting_s + self._step_s if electric_kw < 0 else 0.0
        if electric_kw > 0:
            self._alarms.clear(now, "impossible", signal)
        elif self._exporting_s >= LONGEST_EXPORT_S:
            message = (
                f"The meter has shown nothing but export for {LONGEST_EXPORT_S // HOUR_S} hours, and is billed so. "
                f"Import must be positive: check the sign of signals.{signal}."
            )
            since = datetime.fromtimestamp(now.timestamp() - self._exporting_s, UTC)
            self._alarms.set(now, "impossible", signal, message, since=since)

    def save(self) -> State:
        state: State = {name: meter.save() for name, meter in self._peaks.items()}
        return state | {
            "tiers": self._tiers.save() if self._tiers else {},
            "meter": [self._interval, self._net_kwh, self._exporting_s],
            "alarms": self._alarms.save(),
        }

    def load(self, state: State) -> None:
        for name, meter in self._peaks.items():
            if name in state:
                meter.load(state[name])
        if "meter" in state:
            self._interval, self._net_kwh, self._exporting_s = state["meter"]
            self._alarms.load(state["alarms"])
            if self._tiers:
                self._tiers.load(state["tiers"])
