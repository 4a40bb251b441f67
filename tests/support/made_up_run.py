"""A replayed run's folder with made-up series, written straight into the database."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Measurements
from components.base.period import Period
from components.recorder.database import Event, RunDatabase
from twin.results.run import Run
from twin.running.specification import Specification
from twin.site.model import Site

START = datetime(2022, 12, 31, 22, tzinfo=UTC)  # midnight in Helsinki
OUTLET = "measurements.ground_outlet_c"
MARKUP = '</script><img src=x onerror="document.title=1"><a href="#x">link</a>'
FORMULA = "=1+1"


def made_up_run(folder, series, step_minutes=60, alarms=(), planned_ticks=None):
    """`series` holds equally long lists by column; NaN is no value. `alarms` are texts, raised in the first tick."""
    ticks = len(next(iter(series.values())))
    site = Site.model_validate(
        {"name": "made-up", "timezone": "Europe/Helsinki", "step_minutes": step_minutes, "borefield": {}}
    )
    period = Period(start=START, step_s=site.step_s, ticks=planned_ticks or ticks)
    specification = Specification(site=site, mode="replayed", period=period, folder=folder, log_notes=alarms)
    folder.mkdir(parents=True, exist_ok=True)
    database = RunDatabase.create(folder, {"specification": specification.to_json()})
    times = [period.time_of(tick) for tick in range(ticks)]
    days = {}
    for tick, end in enumerate(times):
        day = (end - timedelta(seconds=1)).astimezone(ZoneInfo(site.timezone)).date().isoformat()
        days[day] = (days.get(day, (tick,))[0], tick)
    columns = {name: np.asarray(values).tolist() for name, values in series.items()}
    with database.transaction():
        database.add_ticks({"tick": range(ticks), "time": [time.timestamp() for time in times], **columns})
        database.summarise_days(days)
        database.add_events(Event(0, times[0].timestamp(), "alarm", "stuck", text, text) for text in alarms)
        last = [kind(tick=ticks - 1, time=times[-1]) for kind in (Measurements, GroundEstimate) if ticks]
        database.set_latest({message.topic: message.model_dump_json() for message in last})
    database.close()
    return Run(folder)
