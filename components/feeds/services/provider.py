"""What the module of a weather or price service declares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar

from components.feeds.services.reply import Reply

Query = dict[str, str]
Subject = TypeVar("Subject")  # a Location for weather, and MarketDays for prices


class MarketDays(NamedTuple):
    """The prices that are wanted: of one area, on the market's days from `first` to `last`."""

    area: str
    first: date
    today: date
    last: date


@dataclass(frozen=True)
class ServiceAccess:
    base_url: str
    secret: Query = field(default_factory=dict)  # joins each query, and is kept out of every text


@dataclass(frozen=True)
class Provider(Generic[Subject]):
    """`recognises` and `parse` get a reply as a JSON object, or with `is_xml` as the root element."""

    name: str
    access: Callable[[], ServiceAccess]  # raises InputError for a token that is missing
    path: str
    queries: Callable[[Subject], list[Query]]  # one for each request
    recognises: Callable[[Any], bool]
    parse: Callable[[Any, str | None], Reply]  # also given the price area that is wanted
    is_xml: bool = False
    wants_contact: bool = False  # its terms ask for `contact`
