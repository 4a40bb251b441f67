"""Small made-up files for the tests of the table reader and the replay."""

from datetime import datetime, timedelta

import numpy as np

from components.plant import Plant
from components.tables.reader import parse_table
from components.tables.settings import LogSettings
from components.tables.table import to_datetime


def table_of(content, site_timezone=None, **settings):
    data = content.encode() if isinstance(content, str) else content
    return parse_table(data, "test.csv", LogSettings(**settings), site_timezone)


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


def stamps(times):
    return [f"{to_datetime(time):%Y-%m-%d %H:%M}" for time in times]


def numbers(series):
    return [None if np.isnan(value) else value for value in series.values.tolist()]


def plant_of(step_minutes=15, timezone="UTC"):
    field = {"length_m": 150, "fluid": {"name": "water"}, "ground": {"temperature_c": 10}}
    return Plant(name="test", step_minutes=step_minutes, timezone=timezone, borefield=field)


def log_text(heading, rows):
    """`rows` maps minutes since 15 January 2024, 00:00 UTC, to the rest of the line."""
    midnight = utc("2024-01-15 00:00")
    return f"time,{heading}\n" + "".join(f"{midnight + timedelta(minutes=m)},{rest}\n" for m, rest in rows.items())
