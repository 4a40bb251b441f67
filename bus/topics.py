"""Topic names. Everything of one site stands under `geotwin/<site>/`, so that many sites can share a broker."""

import re

from bus.errors import InputError

_LEVEL = re.compile(r"[^\x00-\x1f\x7f-\x9f/+#]+")


def site_prefix(site: str) -> str:
    if not _LEVEL.fullmatch(site):
        raise InputError(f"name: {site!r} cannot be part of an MQTT topic. Leave out '/', '+', '#' and control codes.")
    return f"geotwin/{site}/"


def group_of(topic: str) -> str:
    """`proposal` for `proposal/economic`."""
    return topic.partition("/")[0]
