"""A site's own topics, as lines for Mosquitto's access control list."""

from collections.abc import Iterable

from bus.errors import InputError
from bus.topics import site_prefix
from components.gateway.layout import check_topic, live_sensors
from components.gateway.plant_time import plant_clock_topic
from components.supervision.actuator.points import output_points
from twin.live.discovery import topics_of
from twin.site.model import Site

Rights = dict[str, list[str]]  # topics by "read", "write" or "readwrite"


def rights_by_role(site: Site) -> dict[str, Rights]:
    """What each role of `deploy/mosquitto/acl` needs of this site's topics. `twin` alone can run the site."""
    signals = [sensor.signal for sensor in live_sensors(site, site.signals, site.live)]
    sensed = _named(topic for signal in signals for key, topic in signal if key.endswith("topic"))
    points, watchdog = output_points(site, site.outputs, site.live)
    places = [one for point in (*points, *filter(None, [watchdog])) for one in point.output.destinations]
    commands, states = _named(one.topic for one in places), _named(one.state_topic for one in places)
    feeds = _named(feed.topic for feed in (site.weather, site.prices) if feed.service == "mqtt")
    assistant = topics_of(site.name, site.live.discovery_prefix)
    birth, config = ([assistant.birth], [assistant.config]) if site.live.home_assistant else ([], [])
    return {
        "twin": {
            "readwrite": [f"{site_prefix(site.name)}#"],
            "read": [*sensed, *states, *feeds, plant_clock_topic(site.name), *birth],
            "write": [*commands, *config],
        },
        "gateway": {"read": sensed},
        "actuator": {"read": states, "write": commands},
        "component": {"read": feeds},
        "plant": {"read": commands, "write": [*sensed, *states, *feeds]},
        "homeassistant": {"read": config, "write": birth},
    }


def acl_text(site: Site, user: str | None = None) -> str:
    """For each role, or with `user` for the one account that a twin has on the owner's broker."""
    roles = rights_by_role(site)
    if user is not None and not (user.isprintable() and user.strip()):
        raise InputError(f"--user {user!r}: give the account's name.")
    blocks = []
    for account, rights in ({user: roles["twin"]} if user else roles).items():
        lines = [f"topic {access} {topic}" for access, topics in rights.items() for topic in dict.fromkeys(topics)]
        blocks += ["\n".join([f"user {account}", *lines, ""])] if lines else []
    return "\n".join(blocks)


def _named(topics: Iterable[str | None]) -> list[str]:
    named = [topic for topic in topics if topic]
    for topic in named:
        check_topic("acl", topic)  # a line break would begin a rule of its own
    return named
