"""Day-ahead prices of Fraunhofer ISE's Energy-Charts."""

import re
from datetime import date
from itertools import pairwise
from typing import Any

from bus.errors import InputError
from components.feeds.services.reply import Reply, moment_s, number, price_reply
from components.quantities import HOUR_S

NAME = "Energy-Charts"


def query(area: str, first_day: date, last_day: date) -> dict[str, str]:
    return {"bzn": area, "start": first_day.isoformat(), "end": last_day.isoformat()}


def parse(body: dict[str, Any], area: str | None) -> Reply:
    unit = str(body.get("unit"))
    if not (match := re.fullmatch(r"([A-Z]{3}) ?/ ?(?:MWh|megawatt_hour)", unit)):
        raise InputError(f"{NAME} gives the unit as {unit!r:.40}, so the prices cannot be trusted; ask again later")
    prices = dict(zip(map(moment_s, body["unix_seconds"] or ()), map(number, body["price"] or ()), strict=True))
    starts_s = sorted(prices)
    rows, step_s = [], float(HOUR_S)
    for start_s, next_s in pairwise([*starts_s, float("inf")]):
        # The step is not stated, and can change within a reply. Before a gap, the last step holds.
        step_s = next_s - start_s if next_s - start_s <= HOUR_S else step_s
        rows.append((start_s, start_s + step_s, prices[start_s]))
    return price_reply(NAME, rows, match[1], area=area, notes=(f"licence: {body.get('license_info')!s:.300}",))
