"""Day-ahead prices of Nord Pool's data portal."""

from datetime import timedelta
from typing import Any

from bus.errors import InputError
from components.feeds.services.provider import MarketDays, Provider, Query, ServiceAccess
from components.feeds.services.reply import NotPublishedError, Reply, moment_s, number, price_reply

NAME = "Nord Pool"
_OWN_NAMES = {"DE-LU": "GER", "DE": "GER", "RO": "TEL"}


def delivery_area(area: str) -> str:
    return _OWN_NAMES.get(area.upper(), area.upper())


def queries(days: MarketDays) -> list[Query]:
    """A request gives one day, so it asks only for yesterday, today and tomorrow."""
    market = {"market": "DayAhead", "deliveryArea": delivery_area(days.area), "currency": "EUR"}
    return [market | {"date": (days.today + timedelta(days=later)).isoformat()} for later in (-1, 0, 1)]


def parse(body: dict[str, Any], area: str | None) -> Reply:
    if not (market := str(body.get("market", "DayAhead"))).endswith("DayAhead"):
        raise InputError(f"these {NAME} prices are of the market {market:.40}, not of DayAhead")
    entries = body.get("multiAreaEntries") or body.get("multiIndexEntries")
    if not entries:
        raise NotPublishedError(f"{NAME} had not yet published the prices of {body.get('deliveryDateCET')!s:.20}")
    areas = sorted({name for entry in entries for name in entry["entryPerArea"]})
    wanted = [name for name in areas if area is None or delivery_area(name) == delivery_area(area)]
    if len(wanted) != 1:
        raise InputError(f"the prices are for {', '.join(areas):.200}; name one of these with --area or prices.area")
    rows = [
        (moment_s(entry["deliveryStart"]), moment_s(entry["deliveryEnd"]), number(entry["entryPerArea"].get(wanted[0])))
        for entry in entries
    ]
    states = {state["state"] for state in body.get("areaStates") or () if wanted[0] in state["areas"]}
    notes = () if states <= {"Final"} else ("the prices are not final",)
    return price_reply(NAME, rows, str(body["currency"]), area=wanted[0], notes=notes)


PROVIDER = Provider(
    NAME,
    access=lambda: ServiceAccess("https://dataportal-api.nordpoolgroup.com"),
    path="/api/DayAheadPrices",
    queries=queries,
    recognises=lambda body: "multiAreaEntries" in body or "multiIndexEntries" in body,
    parse=parse,
)
