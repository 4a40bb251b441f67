"""The span and pace of a run."""

from datetime import datetime, timedelta

from pydantic import AwareDatetime

from bus.messages.base import Record


class Period(Record):
    """Tick `k` covers the step that ends at `time_of(k)`. A live run has no `ticks`, and no end."""

    start: AwareDatetime  # UTC
    step_s: float
    ticks: int | None = None

    def time_of(self, tick: int) -> datetime:
        return self.start + timedelta(seconds=(tick + 1) * self.step_s)

    @property
    def end(self) -> datetime | None:
        return None if self.ticks is None else self.time_of(self.ticks - 1)
