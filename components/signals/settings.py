"""Where each of the plant's readings is found: in a log, on a topic, in a register or in InfluxDB."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictInt, create_model, field_validator, model_validator

from components.base.units import find_unit, unit_names
from components.settings import Settings
from components.signals.catalogue import CATALOGUE, SOURCES
from components.tables.settings import Column


class Register(Settings):
    """A value in a Modbus device."""

    address: int = Field(ge=0, le=65535, description="Address of the first register, counted from 0")
    table: Literal["holding", "input", "coil", "discrete"] = Field("holding", description="The table that holds it")
    data_type: Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64", "day_kwh_mwh"] = (
        Field("int16", description="How the registers make a number; day_kwh_mwh adds up three")
    )
    word_order: Literal["big", "little"] = Field("big", description="big: the high word comes first")
    device_id: int | None = Field(None, ge=0, le=255, description="The unit, if it is not the connection's own")
    device: str | None = Field(
        None, description="Its name in live.modbus_devices; by default live.modbus, or the only one"
    )

    def __str__(self) -> str:
        return " ".join(filter(None, (self.device, self.table, str(self.address))))


class BacnetObject(Settings):
    """The present value of an object in a BACnet/IP device."""

    device: str = Field(description="Its name in live.bacnet_devices")
    object: str = Field(
        pattern=r"^(analog|binary|multi-state)-(input|output|value),\d{1,7}$",
        description="Type and instance, such as analog-input,3; analog, binary or multi-state",
    )
    priority: int = Field(14, ge=7, le=16, description="At which an output is written; an operator's 8 goes before 14")

    def __str__(self) -> str:
        return f"{self.device} {self.object}"


Point = Register | BacnetObject  # a value that is asked of a device, where a topic's is sent


class InfluxSeries(Settings):
    """A series in InfluxDB."""

    measurement: str = Field(min_length=1, description="The measurement's name")
    field: str = Field("value", min_length=1, description="The field that holds the reading")
    tags: dict[str, str] = Field({}, description="Tag values that single the series out")


Bit = Annotated[StrictInt, Field(ge=0, le=52)]
Codes = tuple[float | str, ...]


class Signal(Settings):
    """One sensor. A raw value times `scale` is in `unit`; `offset` is added after conversion to the twin's unit."""

    column: Column | None = Field(None, description="In a log: heading, number from 1, or a long table's sensor id")
    topic: str | None = Field(None, min_length=1, description="Live: the MQTT topic")
    path: str | None = Field(None, min_length=1, description="Live: the place in a JSON payload, such as ENERGY.Power")
    availability_topic: str | None = Field(
        None, min_length=1, description="Live: where its bridge says online or offline; offline ends the reading"
    )
    modbus: Register | None = Field(None, description="Live: the Modbus register")
    bacnet: BacnetObject | None = Field(None, description="Live: the BACnet object")
    influx: InfluxSeries | None = Field(None, description="History: the series in InfluxDB")
    times_column: Column | None = Field(None, description="In a log: a column by which this one is multiplied")
    missing: Codes = Field((), description="Raw numbers or words that mean no reading, such as 32767")
    bit: Bit | tuple[Bit, ...] | None = Field(None, description="It is 1 if this bit, or one of these, is set; from 0")
    on: Codes = Field((), description="The status codes or words for which it is 1; for any other it is 0")
    off: Codes = Field((), description="Those for which it is 0, if any other is to be no reading")
    above: float | None = Field(None, description="It is 1 above this raw value, as for a speed or a power")
    unit: str | None = Field(None, description="Unit of the readings; by default the one that the log states")
    scale: float = Field(1.0, description="Multiplies each raw value; -1 turns the sign")
    offset: float = Field(0.0, description="Added last, in the twin's unit (K, kW, kg/s); calibration writes it")
    cumulative: bool | None = Field(
        None, description="true for a meter's running total, false for an amount per row; by default, as the log shows"
    )
    rollover: float | None = Field(None, gt=0, description="The raw total at which a meter begins again from 0")
    hold_minutes: float | None = Field(
        None, gt=0, le=527040, description="How long a reading stands before it is a gap; by default, by kind of signal"
    )

    @property
    def point(self) -> Point | None:
        """Where it is polled. A signal that also has a topic is taken from that."""
        return None if self.topic else self.modbus or self.bacnet

    @property
    def bits(self) -> tuple[int, ...]:
        return (self.bit,) if isinstance(self.bit, int) else self.bit or ()

    @property
    def is_switched(self) -> bool:
        """Whether its keys turn the raw value into 1 or 0."""
        return bool(self.bits or self.on or self.above is not None)

    @field_validator("missing", "on", "off", mode="before")
    @classmethod
    def _one_code_is_a_list(cls, codes: object) -> object:
        listed = codes if isinstance(codes, list | tuple) else [codes]
        return [str(code).lower() if isinstance(code, bool) else _as_number(code) for code in listed]

    @field_validator("column", mode="before")
    @classmethod
    def _one_column(cls, column: object) -> object:
        if isinstance(column, list):
            raise ValueError('give one column; to add up several, write [{ column = "a" }, { column = "b" }]')
        return column

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("a scale of 0 would turn every reading into 0")
        return scale

    @model_validator(mode="after")
    def _one_way_to_decode(self) -> Self:
        if sum((bool(self.bits), bool(self.on), self.above is not None, self.times_column is not None)) > 1:
            raise ValueError("give only one of bit, on, above and times_column")
        if self.off and not self.on:
            raise ValueError("off needs on, the codes or words that mean 1")
        if both := set(self.on) & set(self.off):
            raise ValueError(f"{both.pop()!r} is in both on and off")
        if self.times_column is not None and (self.column is None or self.topic or self.point or self.influx):
            raise ValueError("times_column multiplies a column of a log file, so give column and no other source")
        return self

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.path is not None and self.topic is None:
            raise ValueError("a path needs a topic")
        if self.availability_topic is not None and self.topic in (None, self.availability_topic):
            raise ValueError("availability_topic needs a topic, and one of its own, for the readings")
        if all(source is None for source in (self.column, self.topic, self.point, self.influx)):
            raise ValueError("say where the signal is found: give column, topic, modbus, bacnet or influx")
        return self


def _as_number(code: object) -> object:
    """A code in quotes is still that number."""
    return float(code) if isinstance(code, str) and code.removeprefix("-").replace(".", "", 1).isdecimal() else code


def is_summed(name: str) -> bool:
    """Whether several sensors of this signal are added up."""
    return CATALOGUE[name].quantity in ("power", "mass_flow") or CATALOGUE[name].averaging == "sum"


if TYPE_CHECKING:

    class _KeyPerSignal(Settings):
        def __getattr__(self, name: str) -> Signal | tuple[Signal, ...] | None: ...

else:
    _KeyPerSignal = create_model(
        "_KeyPerSignal",
        __base__=Settings,
        **{
            name: (
                Signal | tuple[Signal, ...] | None,
                Field(None, description=kind.description),
            )
            for name, kind in CATALOGUE.items()
        },
    )


class Signals(_KeyPerSignal):
    """The plant's sensors, by the names of the catalogue. Any signal may be a list of sensors."""

    def sensors(self) -> Iterator[tuple[str, Signal]]:
        """Each sensor with its signal's name. A name comes once for each sensor of a list."""
        for name in CATALOGUE:
            given = getattr(self, name)
            for signal in given if isinstance(given, tuple) else (given,):
                if signal is not None:
                    yield name, signal

    @model_validator(mode="after")
    def _units_suit(self) -> Self:
        for name, signal in self.sensors():
            quantities = SOURCES[CATALOGUE[name].quantity]
            if signal.is_switched and quantities[0] == "temperature":
                raise ValueError(f"{name} is a temperature, so it takes none of bit, on and above")
            if signal.unit is not None and (
                (unit := find_unit(signal.unit)) is None or unit.quantity not in quantities
            ):
                choices = ", ".join(unit_names(*quantities))
                raise ValueError(f"{name} cannot be in {signal.unit!r}; its unit is one of {choices}")
        return self

    @model_validator(mode="after")
    def _sums_are_whole(self) -> Self:
        for name, given in self:
            parts = given if isinstance(given, tuple) and is_summed(name) else ()
            if len({(not one.column, not one.influx, not (one.topic or one.point)) for one in parts}) > 1:
                raise ValueError(f"{name} is a sum, so give column, influx or a live source for all its parts or none")
        return self
