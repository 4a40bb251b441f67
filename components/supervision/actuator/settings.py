"""The `[outputs]` table."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from components.settings import Settings
from components.signals.settings import Register

Raw = float | str


class Output(Settings):
    """One thing that the plant can be told. A number is sent as `value * scale + offset`."""

    topic: str | None = Field(None, min_length=1, description="The MQTT topic")
    modbus: Register | None = Field(None, description="Or the holding register or coil")
    format: Literal["json", "bare"] = Field("json", description="On a topic: with value and expiry, or the value alone")
    release: Raw | None = Field(None, description="Sent as it stands to hand this choice back; in JSON, null")
    scale: float = Field(1.0, description="Such as 10 for tenths, or 100 for percent")
    offset: float = Field(0.0, description="Added after the scale")
    words: dict[str, Raw] = Field({}, description='What to send for a choice, such as { true = "ON", false = "OFF" }')
    low: float | None = Field(None, description="The least that is asked, in the twin's unit; by default by the site")
    high: float | None = Field(None, description="The most that is asked")
    resolution: float | None = Field(None, gt=0, description="Values are rounded to this, which spares writes")
    min_minutes: float = Field(1, ge=0, le=1440, description="The least time between two changes")
    state_topic: str | None = Field(None, min_length=1, description="Where the device reports the value that it holds")
    state_path: str | None = Field(None, min_length=1, description="The value's place in that JSON payload")
    read_back: bool = Field(True, description="False for a register that does not read as it was written")
    confirm_s: float | None = Field(
        None, gt=0, le=3600, description="How long the device may take to show a write; by default a tick, 1 to 30 s"
    )
    renew_minutes: float | None = Field(None, gt=0, description="Write this often in any case, for a value that lapses")

    @property
    def expires(self) -> bool:
        return self.topic is not None and self.format == "json"

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        if (self.topic is None) == (self.modbus is None):
            raise ValueError("give exactly one of `topic` and `modbus`")
        if self.modbus and self.modbus.table not in ("holding", "coil"):
            raise ValueError("only a holding register or a coil can be written")
        if self.modbus and any(isinstance(raw, str) for raw in (self.release, *self.words.values())):
            raise ValueError("a register takes numbers, in `release` and `words` too")
        if (self.state_topic and not self.topic) or (self.state_path and not self.state_topic):
            raise ValueError("`state_topic` goes with a `topic`, and `state_path` with a `state_topic`")
        if self.state_topic and self.state_topic == self.topic:
            raise ValueError("`state_topic` is the `topic` itself, where the twin would only hear its own writes")
        if self.scale == 0:
            raise ValueError("a scale of 0 would turn every value into 0")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("`low` lies above `high`")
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
            if output.release is None and not output.expires:
                raise ValueError(f"{name} cannot expire, so give it a `release`: the value that hands it back")
        return self
