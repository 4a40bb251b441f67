"""Day-ahead prices of the ENTSO-E Transparency Platform."""

import math
import os
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from bus.errors import InputError
from components.feeds.prices.market import market_time_s
from components.feeds.services.provider import MarketDays, Provider, Query, ServiceAccess
from components.feeds.services.reply import MAX_ROWS, NotPublishedError, Reply, moment_s, number, price_reply
from components.quantities import HOUR_S

NAME = "ENTSO-E"
DAY_AHEAD = "A01"
OMITS_REPEATS = "A03"
ZONES = {
    "AT": "10YAT-APG------L", "BE": "10YBE----------2", "BG": "10YCA-BULGARIA-R", "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N", "DE-LU": "10Y1001A1001A82H", "DK1": "10YDK-1--------W", "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I", "ES": "10YES-REE------0", "FI": "10YFI-1--------U", "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y", "HR": "10YHR-HEP------M", "HU": "10YHU-MAVIR----U", "IT-NORTH": "10Y1001A1001A73I",
    "LT": "10YLT-1001A0008Q", "LV": "10YLV-1001A00074", "NL": "10YNL----------L", "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T", "NO3": "10YNO-3--------J", "NO4": "10YNO-4--------9", "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S", "PT": "10YPT-REN------W", "RO": "10YRO-TEL------P", "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N", "SE3": "10Y1001A1001A46L", "SE4": "10Y1001A1001A47J", "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}  # fmt: skip
_AREAS = {code: area for area, code in ZONES.items()}

Row = tuple[float, float, float]


def zone_code(area: str) -> str:
    if len(area) != 16 and area.upper() not in ZONES:
        raise InputError(
            f"{area!r} is no known price area; give its 16-character EIC code, or one of {', '.join(ZONES)}"
        )
    return ZONES.get(area.upper(), area)


def access() -> ServiceAccess:
    if not (token := os.environ.get("ENTSOE_TOKEN", "").strip()):
        raise InputError("prices.service: ENTSO-E needs the token of a free account. Put it in ENTSOE_TOKEN.")
    return ServiceAccess("https://web-api.tp.entsoe.eu", {"securityToken": token})


def queries(days: MarketDays) -> list[Query]:
    begin, end = (f"{datetime.fromtimestamp(market_time_s(day), UTC):%Y%m%d%H%M}" for day in (days.first, days.last))
    zone = zone_code(days.area)
    market = {"documentType": "A44", "contract_MarketAgreement.type": DAY_AHEAD}
    return [market | {"in_Domain": zone, "out_Domain": zone, "periodStart": begin, "periodEnd": end}]


def parse(root: Element, area: str | None) -> Reply:
    if root.tag == "Acknowledgement_MarketDocument":
        reason = _text(root, "Reason/text", "no reason given")[:300]
        # Code 999 stands for other refusals too, so only the text tells.
        kind = NotPublishedError if "no matching data" in reason.lower() else InputError
        raise kind(f"{NAME} sent an acknowledgement (reason {_text(root, 'Reason/code', '?')}) and no prices: {reason}")
    if (document := _text(root, "type")) != "A44":
        raise InputError(f"this {NAME} document is of type {document:.20}; day-ahead prices are type A44")
    everything = root.findall("TimeSeries")
    day_ahead = [series for series in everything if _is_coupled_day_ahead(series)]
    if not day_ahead:
        raise NotPublishedError(f"this {NAME} document holds no day-ahead prices: only intraday or second auctions")
    notes = []
    if others := len(everything) - len(day_ahead):
        notes.append(f"{others} series of intraday or second auctions left out")
    zone = _one_zone({_text(series, "in_Domain.mRID") for series in day_ahead}, area)
    chosen = [series for series in day_ahead if _text(series, "in_Domain.mRID") == zone]
    currencies = sorted({_text(series, "currency_Unit.name", "EUR") for series in chosen})
    currency = "EUR" if "EUR" in currencies else currencies[0]
    rows = _rows([series for series in chosen if _text(series, "currency_Unit.name", "EUR") == currency], notes)
    return price_reply(NAME, rows, currency, area=_AREAS.get(zone, zone), notes=tuple(notes))


def _text(element: Element, path: str, default: str | None = None) -> str:
    if (text := (element.findtext(path) or "").strip() or default) is None:
        raise KeyError(path)
    return text


def _is_coupled_day_ahead(series: Element) -> bool:
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position", "1")
    return _text(series, "contract_MarketAgreement.type", DAY_AHEAD) == DAY_AHEAD and sequence == "1"


def _one_zone(zones: set[str], area: str | None) -> str:
    wanted = zones & {zone_code(area)} if area else zones
    if len(wanted) != 1:
        names = ", ".join(sorted(_AREAS.get(zone, zone) for zone in zones))
        raise InputError(f"the prices are for {names:.200}; name one of these with --area or prices.area")
    return next(iter(wanted))


def _rows(all_series: list[Element], notes: list[str]) -> list[Row]:
    """Where periods overlap, the finer one holds."""
    periods = [(period, series) for series in all_series for period in series.findall("Period")]
    if sum(_slots(period) for period, _ in periods) > MAX_ROWS:
        raise InputError(f"the reply has more than {MAX_ROWS:,} prices; ask for a shorter period")
    taken: set[int] = set()
    rows: list[Row] = []
    for period, series in sorted(periods, key=lambda pair: _step_s(pair[0])):
        if (unit := _text(series, "price_Measure_Unit.name", "MWH")) != "MWH":
            raise ValueError(f"prices are for a {unit}, not a MWH")
        own = _period_rows(period, _text(series, "curveType", "A01") == OMITS_REPEATS)
        if own[-1][1] - own[0][0] >= 23 * HOUR_S and all(price == 0 for *_, price in own):
            notes.append(f"the day from {_text(period, 'timeInterval/start')} is all zeros: taken as unpublished")
            continue
        for row in own:
            if taken.isdisjoint(quarters := range(int(row[0] // 900), int(row[1] // 900))):
                taken.update(quarters)
                rows.append(row)
    return rows


def _step_s(period: Element) -> int:
    resolution = _text(period, "resolution")
    if not (match := re.fullmatch(r"PT(?:(15|30|60)M|1H)", resolution)):
        raise ValueError(f"the resolution {resolution:.20} is none of 15, 30 and 60 minutes")
    return int(match[1] or 60) * 60


def _slots(period: Element) -> int:
    seconds = moment_s(_text(period, "timeInterval/end")) - moment_s(_text(period, "timeInterval/start"))
    if seconds < _step_s(period):
        raise ValueError("a period ends before its first price does")
    return int(seconds // _step_s(period))


def _period_rows(period: Element, omits_repeats: bool) -> list[Row]:
    start_s, step_s = moment_s(_text(period, "timeInterval/start")), _step_s(period)
    given = {int(_text(point, "position")): number(_text(point, "price.amount")) for point in period.findall("Point")}
    rows, price = [], math.nan
    for slot in range(_slots(period)):
        price = given.get(slot + 1, price if omits_repeats else math.nan)
        rows.append((start_s + slot * step_s, start_s + (slot + 1) * step_s, price))
    return rows


PROVIDER = Provider(
    NAME,
    access=access,
    path="/api",
    queries=queries,
    recognises=lambda root: root.tag.endswith("_MarketDocument"),
    parse=parse,
    is_xml=True,
)
