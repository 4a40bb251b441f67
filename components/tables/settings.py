"""How a file is read. Each of these is worked out from the file where it can be; a setting overrules that."""

import codecs
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, StrictInt, field_validator

from components.settings import Settings, TimeZone

Column = Annotated[StrictInt, Field(ge=1)] | Annotated[str, Field(min_length=1)]  # a number from 1, or a heading
DateOrder = Literal["day-first", "month-first", "year-first"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]


class FileSettings(Settings):
    """What any table may leave open."""

    timezone: TimeZone | None = Field(
        None, description="Zone of stamps that carry none, such as Europe/Oslo or UTC; by default the site's"
    )
    date_order: DateOrder | None = Field(None, description="How to read a date such as 01/02/2024")
    time_column: Column | tuple[Column, ...] | None = Field(
        None, description="Heading or number of the time column; a list where the stamp is split over several"
    )
    time_format: str | None = Field(None, description="A strptime format, for stamps that are not recognised")
    time_unit: TimeUnit | None = Field(None, description="Unit of a time column of plain numbers, elapsed or Unix")
    encoding: str | None = Field(None, description="Text encoding, such as cp1250")
    separator: str | None = Field(None, min_length=1, max_length=1, description="The character between columns")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    sheet: str | None = Field(None, description="The sheet of a workbook that has several")
    sensor_column: Column | None = Field(
        None, description="In a table with one row for each reading, the column that names the sensor"
    )
    value_column: Column | None = Field(None, description="In such a table, the column that holds the reading")
    dash: Literal["missing", "zero"] = Field("missing", description='What a cell with only "-" means')
    missing: tuple[float, ...] = Field((), description="Further numbers that stand for no reading, such as -127")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; give a name such as utf-8 or cp1252") from None


class LogSettings(FileSettings):
    """How the plant's logs are read."""

    start: datetime | None = Field(
        None, description="The moment at which elapsed time is 0; by default 2000-01-01 00:00 UTC"
    )
    row_minutes: float | None = Field(
        None, gt=0, le=44_640, description="The length of each row of a table without times; 8,760 rows are hours"
    )


class WeatherFileSettings(FileSettings):
    """How a weather file is read."""

    column: Column | None = Field(None, description="The column of air temperature")
    unit: str | None = Field(None, description="The unit of air temperature: degC, degF or K")


class PriceFileSettings(FileSettings):
    """How a price file is read."""

    column: Column | None = Field(None, description="The column of prices")
    unit: str | None = Field(None, description="The unit of the prices, such as EUR/MWh or c/kWh")
    area: str | None = Field(None, description="The price area, such as FI or SE3")
