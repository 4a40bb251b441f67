"""The `[outputs]` table."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from components.settings import Settings
from components.signals.settings import BacnetObject, Point, Register

Raw = float | str
OWNER = "owner"  # as a raw value: the setting that the device would hold without the twin


class Destination(Settings):
    """One topic, register or object that is written to. A number is sent as `value * scale + offset`."""

    topic: str | None = Field(None, min_length=1, description="The MQTT topic")
    modbus: Register | None = Field(None, description="Or the holding register or coil")
    bacnet: BacnetObject | None = Field(None, description="Or the BACnet object, which is released by relinquishing")
    format: Literal["json", "bare"] = Field("json", description="On a topic: with value and expiry, or the value alone")
    release: Raw | None = Field(
        None, description='Sent as it stands to hand this choice back; in JSON, null. "owner" restores their setting'
    )
    scale: float = Field(1.0, description="Such as 10 for tenths, or 100 for percent")
    offset: float = Field(0.0, description="Added after the scale")
    words: dict[str, Raw] = Field({}, description='What to send for a choice, such as { true = "ON", false = "OFF" }')
    relative: bool = Field(False, description="The number is added to the owner's setting")
    limits: tuple[float, float] | None = Field(None, description="The raw range to which that sum is held")
    usual: Raw = Field(0.0, description="The raw owner's setting with which `geotwin plant` begins")
    flash: bool = Field(False, description="The device keeps it in flash memory, so `writes_per_day` holds")
    state_topic: str | None = Field(None, min_length=1, description="Where the device reports the value that it holds")
    state_path: str | None = Field(None, min_length=1, description="The value's place in that JSON payload")
    read_back: bool = Field(True, description="False for a register that does not read as it was written")
    confirm_s: float | None = Field(
        None, gt=0, le=3600, description="How long the device may take to show a write; by default a tick, 1 to 30 s"
    )
    renew_minutes: float | None = Field(None, gt=0, description="Write this often while set, for a value that lapses")
    off_timer: str | None = Field(
        None, min_length=1, description='Sent in place of all but the release, to switch on for a time: "on,900"'
    )

    @property
    def point(self) -> Point | None:
        return self.modbus or self.bacnet

    @property
    def expires(self) -> bool:
        return self.topic is not None and self.format == "json"

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        if fault := next(self._faults(), None):
            raise ValueError(fault)
        return self

    def _faults(self) -> Iterator[str]:
        raws = (self.release, *self.words.values())
        if sum(place is not None for place in (self.topic, self.modbus, self.bacnet)) != 1:
            yield "give exactly one of `topic`, `modbus` and `bacnet`"
        if self.modbus and self.modbus.table not in ("holding", "coil"):
            yield "only a holding register or a coil can be written"
        if self.bacnet and "-input" in self.bacnet.object:
            yield "a BACnet input cannot be written"
        if any(raw != OWNER and str(raw).casefold().strip(" .") == OWNER for raw in raws):
            yield 'to restore the owner\'s setting, write exactly "owner"'
        if self.point and any(isinstance(raw, str) and raw != OWNER for raw in raws):
            yield "a register or object takes numbers, in `release` and `words` too"
        if (self.state_topic and not self.topic) or (self.state_path and not self.state_topic):
            yield "`state_topic` goes with a `topic`, and `state_path` with a `state_topic`"
        if self.state_topic and self.state_topic == self.topic:
            yield "`state_topic` is the `topic` itself, where the twin would only hear its own writes"
        if self.scale == 0:
            yield "a scale of 0 would turn every value into 0"
        if (self.relative or OWNER in raws) and self.release != OWNER:
            yield 'a value that rests on the owner\'s setting needs release = "owner"'
        if self.release == OWNER and not ((self.modbus and self.read_back) or (self.state_topic and not self.expires)):
            yield 'release = "owner" needs a register that reads back, or a bare topic with a `state_topic`'
        if self.limits and (not self.relative or self.limits[0] > self.limits[1]):
            yield "`limits` goes with `relative`, and is [least, most]"
        if self.off_timer and not (self.topic and self.renew_minutes and not self.expires and self.release != OWNER):
            yield "`off_timer` needs a bare topic, a fixed `release`, and `renew_minutes` shorter than the timer"
        if self.flash and self.renew_minutes:
            yield "`renew_minutes` would wear out a setting in `flash`"


class Companion(Destination):
    """A further place for the same setpoint. Without one of these keys it takes the value, scaled its own way."""

    mode: Raw | None = Field(None, description="Sent after the value, to make it count, and released before it")
    enable: Raw | None = Field(None, description="Sent before the first value, and kept until the plant is handed back")
    follows: bool = Field(
        False, description="It keeps the owner's distance from the value, as a start temperature does"
    )

    @property
    def constant(self) -> Raw | None:
        """What it is sent whatever the value."""
        return self.enable if self.mode is None else self.mode

    @model_validator(mode="after")
    def _has_one_role(self) -> Self:
        if sum((self.mode is not None, self.enable is not None, self.follows, self.relative)) > 1:
            raise ValueError("give only one of `mode`, `enable`, `follows` and `relative`")
        if self.point and (isinstance(self.mode, str) or isinstance(self.enable, str)):
            raise ValueError("a register or object takes a number as `mode` or `enable`")
        return self


class Output(Destination):
    """One thing that the plant can be told."""

    also: tuple[Companion, ...] = Field((), description="Further places: a mode, a start temperature, a second relay")
    low: float | None = Field(None, description="The least that is asked, in the twin's unit; by default by the site")
    high: float | None = Field(None, description="The most that is asked")
    resolution: float | None = Field(None, gt=0, description="Values are rounded to this, which spares writes")
    min_minutes: float = Field(1, ge=0, le=1440, description="The least time between two changes")
    writes_per_day: int = Field(
        16,
        ge=1,
        le=10_000,
        description="To a place in `flash`, in any 24 hours. Then it is released until there is room",
    )

    @property
    def destinations(self) -> tuple[Destination, ...]:
        return (self, *self.also)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("`low` lies above `high`")
        if any(one.follows and (self.relative or {one.release, self.release} != {OWNER}) for one in self.also):
            raise ValueError('`follows` needs release = "owner" in both places, and a value that is not `relative`')
        return self


class Outputs(Settings):
    """Named as the setpoints are. A setpoint without an output is left to the plant."""

    heat_pump_enabled: Output | None = Field(None, description="False stops the heat pump")
    heat_pump_modulation: Output | None = Field(None, description="Its share of full capacity")
    heat_pump_limit_kw: Output | None = Field(None, description="The most heat from it")
    backup_enabled: Output | None = Field(None, description="False stops the backup")
    backup_modulation: Output | None = Field(None, description="Its share of full capacity")
    backup_limit_kw: Output | None = Field(None, description="The most heat from it")
    primary: Output | None = Field(None, description="heat-pump or backup; 0 or 1 in a register")
    source: Output | None = Field(None, description="ground or air; 0 or 1 in a register")
    tank_c: Output | None = Field(None, description="The hot tank's setpoint")
    room_c: Output | None = Field(None, description="The room's setpoint")
    injection_kw: Output | None = Field(None, description="The brine heater")
    regeneration: Output | None = Field(None, description="The regeneration pump's signal")
    sg_ready: Output | None = Field(None, description="blocked, normal or boost; 0, 1 or 2 in a register")
    curve_offset_k: Output | None = Field(None, description="Added to the heating curve's supply temperature")
    hot_water_c: Output | None = Field(None, description="The hot water cylinder's stop temperature")
    electric_limit_kw: Output | None = Field(None, description="The most electricity for compressor and heater")

    watchdog: Output | None = Field(None, description="A count that goes on changing while the twin is in control")
    watchdog_s: float = Field(10, ge=0.1, le=600, description="Between counts; the plant should wait for three")
    cold_margin_k: float = Field(
        1, ge=0, le=10, description="With the room this far below its comfort band, the plant is handed back"
    )

    def setpoints(self) -> Iterator[tuple[str, Output]]:
        return ((name, output) for name, output in self if isinstance(output, Output) and name != "watchdog")

    @model_validator(mode="after")
    def _can_be_handed_back(self) -> Self:
        for name, output in self.setpoints():
            if any(one.release is None and not (one.expires or one.bacnet) for one in output.destinations):
                raise ValueError(f"{name} cannot expire, so give it a `release`: the value that hands it back")
        return self
