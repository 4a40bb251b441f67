"""Day-ahead prices of Fraunhofer ISE's Energy-Charts."""

import re
from itertools import pairwise
from typing import Any

from bus.errors import InputError
from components.feeds.services.provider import MarketDays, Provider, Query, ServiceAccess
from components.feeds.services.reply import Reply, moment_s, number, price_reply
from components.quantities import HOUR_S

NAME = "Energy-Charts"


def queries(days: MarketDays) -> list[Query]:
    return [{"bzn": days.area, "start": days.first.isoformat(), "end": days.last.isoformat()}]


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
    is_deprecated = body.get("deprecated") is True
    notes = [
        f"licence: {body.get('license_info')!s:.300}",
        *["the service marks this request as deprecated"] * is_deprecated,
    ]
    return price_reply(NAME, rows, match[1], area=area, notes=tuple(notes), deprecated=is_deprecated)


PROVIDER = Provider(
    NAME,
    access=lambda: ServiceAccess("https://api.energy-charts.info"),
    path="/price",
    queries=queries,
    recognises=lambda body: "unix_seconds" in body and "price" in body,
    parse=parse,
)
