"""The message types that make up a tick, by topic."""

from bus.messages.base import Message
from bus.messages.control import Command, Proposal
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.feeds import Bill, Load, Prices, Weather
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.live import Actuation, PlantLink
from bus.messages.measurements import Measurements, Readings
from bus.messages.savings import Savings
from bus.messages.truth import Truth
from bus.messages.upkeep import Recorded

_KINDS: tuple[type[Message], ...] = (
    Measurements, Truth, Readings, Weather, Prices, Load, Bill, GroundEstimate, HeatPumpEstimate, TankEstimate,
    HouseEstimate, Proposal, Command, PlantLink, Actuation, Savings, Recorded,
)  # fmt: skip
MESSAGE_TYPES = {kind.topic: kind for kind in _KINDS}
