"""Small plants and a bare loop, for trying the feeds, the bill and the forecaster on their own."""

import json
from datetime import datetime

from bus.component import Inbox
from bus.messages.base import Tick
from components.base.period import Period
from components.plant import Plant


def plant(**tables):
    return Plant.model_validate({"name": "test", "timezone": "Europe/Helsinki", "borefield": {}} | tables)


def period(start="2023-01-01T00:00Z", days=7, step_s=3600):
    ticks = None if days is None else round(days * 86400 / step_s)
    return Period(start=datetime.fromisoformat(start), step_s=step_s, ticks=ticks)


def ticks(span):
    return (Tick(tick=number, time=span.time_of(number)) for number in range(span.ticks))


def step(component, tick, *messages):
    (message,) = component.step(tick, Inbox.of(*messages))
    return message


def run(component, span):
    return [step(component, tick) for tick in ticks(span)]


def restarted(component, fresh):
    fresh.load(json.loads(json.dumps(component.save(), allow_nan=False)))
    return fresh
