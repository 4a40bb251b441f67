"""Holds the planned peak from tick to tick, when the household or the plant draws more than was forecast."""

from bus.component import Inbox
from bus.messages.control import Setpoints
from bus.messages.feeds import Bill, Load
from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import is_short
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.tariff.meter import rest_kw
from components.plant.tariff.peaks import paid_kw, weight_at
from components.quantities import HOUR_S

MARGIN_SIGMAS = 1.0


class PeakGuard:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._calendar = plant, plant.tariff.calendar(plant.timezone)

    def held(self, setpoints: Setpoints, move: Move, now_s: float, inbox: Inbox) -> Setpoints | None:
        """For a plant that takes direct orders, these with its sources capped. None if the peak is not at risk.

        Only a room's mass can wait, and only while room and taps are warm enough.
        """
        plant, readings = self._plant, inbox[Readings]
        if not (plant.zone and inbox[Load].household) or is_short(plant, move, readings):
            return None
        allowed_kw, running_kw = self.allowed_kw(move, now_s, inbox), move.capacity_kw * move.ground_power_share
        heater = plant.backup if plant.backup and plant.backup.kind == "electric" else None
        if allowed_kw is None or allowed_kw >= running_kw + (move.backup_kw / heater.efficiency if heater else 0.0):
            return None
        caps_kw = {"heat_pump_limit_kw": allowed_kw / move.ground_power_share}
        if heater:
            caps_kw["backup_limit_kw"] = max(allowed_kw - running_kw, 0.0) * heater.efficiency
        told = vars(setpoints)
        return setpoints.model_copy(
            update={key: kw for key, kw in caps_kw.items() if told[key] is None or kw < told[key]}
        )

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
