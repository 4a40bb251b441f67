"""Holds the planned peak from tick to tick, when the household or the plant draws more than was forecast."""

from bus.component import Inbox
from bus.messages.feeds import Bill, Load
from bus.messages.measurements import Readings
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.tariff.meter import rest_kw
from components.plant.tariff.peaks import paid_kw, weight_at
from components.quantities import HOUR_S

MARGIN_SIGMAS = 1.0


class PeakGuard:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._calendar = plant, plant.tariff.calendar(plant.timezone)

    def allowed_kw(self, move: Move, now_s: float, inbox: Inbox) -> float | None:
        """The most that the plant may draw in the next tick, if it rests for the remainder of the fee's interval.

        None if no fee sets a limit. The household is taken to go on as now, or as forecast if that is more.
        """
        bill, plant, index = inbox.get(Bill), self._plant, int(move.peak_fee)
        if move.peak_kw is None or bill is None or index >= len(bill.electricity_peaks):
            return None
        fee, peaks = plant.tariff.electricity_peaks[index], bill.electricity_peaks[index]
        free_kw, weight = paid_kw(fee, (*peaks.highest_kw, peaks.today_kw)), weight_at(fee, self._calendar, now_s)
        if free_kw is None or not weight:
            return None
        interval_s, others_kw = 60 * fee.minutes, rest_kw(plant, inbox[Readings]) or 0.0
        if household := inbox[Load].household:
            hour = min(int((now_s - household.start.timestamp()) // household.step_s), len(household.load_kw) - 1)
            others_kw = max(others_kw, household.load_kw[hour] - household.pv_kw[hour])
            others_kw += MARGIN_SIGMAS * household.load_sigma_kw[hour]
        left_s = interval_s - now_s % interval_s
        budget_kj = (max(move.peak_kw, free_kw, peaks.today_kw) * interval_s - peaks.interval_kwh * HOUR_S) / weight
        return max((budget_kj - others_kw * left_s) / min(plant.step_s, left_s), 0.0)
