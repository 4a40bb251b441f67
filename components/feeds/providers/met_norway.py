"""MET Norway's Locationforecast: hourly for some days, then every six hours, with cloud but no irradiance."""

from typing import Any

from components.base.location import Location
from components.feeds.services.provider import Provider, Query, ServiceAccess
from components.feeds.services.reply import Reply, moment_s, numbers, weather_reply

NAME = "MET Norway"


def queries(location: Location) -> list[Query]:
    return [{"lat": f"{location.latitude_deg:.4f}", "lon": f"{location.longitude_deg:.4f}"}]


def parse(body: dict[str, Any], _area: str | None) -> Reply:
    meta, rows = body["properties"]["meta"], body["properties"]["timeseries"]
    if (unit := meta["units"]["air_temperature"]) != "celsius":
        raise ValueError(f"the temperature is in {unit!r:.20}")
    details = [row["data"]["instant"]["details"] for row in rows]
    series = {
        "outdoor_c": numbers([row.get("air_temperature") for row in details]),
        "cloud_fraction": numbers([row.get("cloud_area_fraction") for row in details]) / 100,
    }
    return weather_reply(NAME, [moment_s(row["time"]) for row in rows], series, issued_s=moment_s(meta["updated_at"]))


PROVIDER = Provider(
    NAME,
    access=lambda: ServiceAccess("https://api.met.no"),
    path="/weatherapi/locationforecast/2.0/compact",
    queries=queries,
    recognises=lambda body: "timeseries" in (body.get("properties") or ()),
    parse=parse,
    wants_contact=True,
)
