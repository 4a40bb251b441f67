"""Units as they are written in headings and site files, and their conversion to the twin's own.

Every conversion is `value * factor + shift`, so it serves a single live reading and a whole column alike.
Factors are those of NIST Special Publication 811, appendix B.
"""

import re
import unicodedata
from typing import Literal, NamedTuple

# In the twin's units: degC, kW, kWh, kg/s, m3/s, kg, m3, W/m2, kWh/m2, a share of 1, a count, and Hz.
Quantity = Literal[
    "temperature", "power", "energy", "mass_flow", "volume_flow", "mass", "volume", "irradiance", "irradiation",
    "fraction", "count", "frequency",
]  # fmt: skip

# From an amount per second to its rate, each in the twin's unit.
RATE_FACTORS: dict[Quantity, float] = {"energy": 3600, "mass": 1, "volume": 1, "irradiation": 3.6e6, "count": 1}


class Unit(NamedTuple):
    name: str
    quantity: Quantity
    factor: float
    shift: float = 0.0


_BTU_KJ = 1.05505585262
_US_GALLON_M3 = 3.785411784e-3
_POUND_KG = 0.45359237

_SPELLINGS: dict[Unit, str] = {
    Unit("degC", "temperature", 1.0): "c celsius degreec degreesc degreecelsius degreescelsius oc grc gradc",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "f fahrenheit degreef degreesf degreesfahrenheit",
    Unit("K", "temperature", 1.0, -273.15): "kelvin degk",
    Unit("W", "power", 1e-3): "watt watts",
    Unit("kW", "power", 1.0): "kilowatt kilowatts kwh/h",
    Unit("MW", "power", 1e3): "",
    Unit("BTU/h", "power", _BTU_KJ / 3600): "btuh",
    Unit("kBTU/h", "power", _BTU_KJ / 3.6): "kbtuh mbh",
    Unit("ton", "power", _BTU_KJ * 12000 / 3600): "tons",  # of refrigeration
    Unit("Wh", "energy", 1e-3): "",
    Unit("kWh", "energy", 1.0): "",
    Unit("MWh", "energy", 1e3): "",
    Unit("J", "energy", 1 / 3.6e6): "",
    Unit("kJ", "energy", 1 / 3600): "",
    Unit("MJ", "energy", 1 / 3.6): "",
    Unit("GJ", "energy", 1e3 / 3.6): "",
    Unit("BTU", "energy", _BTU_KJ / 3600): "",
    Unit("kBTU", "energy", _BTU_KJ / 3.6): "",
    Unit("MMBTU", "energy", _BTU_KJ * 1e3 / 3.6): "",
    Unit("ton-h", "energy", _BTU_KJ * 12000 / 3600): "ton-hr ton-hrs tonh",
    Unit("Gcal", "energy", 1163.0): "",
    Unit("kg/s", "mass_flow", 1.0): "",
    Unit("kg/min", "mass_flow", 1 / 60): "",
    Unit("kg/h", "mass_flow", 1 / 3600): "",
    Unit("t/h", "mass_flow", 1 / 3.6): "",
    Unit("lb/h", "mass_flow", _POUND_KG / 3600): "",
    Unit("m3/s", "volume_flow", 1.0): "",
    Unit("m3/h", "volume_flow", 1 / 3600): "m3h cbm/h",
    Unit("L/s", "volume_flow", 1e-3): "lps dm3/s",
    Unit("L/min", "volume_flow", 1e-3 / 60): "lpm l/m dm3/min",
    Unit("L/h", "volume_flow", 1e-3 / 3600): "lph",
    Unit("gpm", "volume_flow", _US_GALLON_M3 / 60): "gal/min usgpm",
    Unit("kg", "mass", 1.0): "",
    Unit("m3", "volume", 1.0): "",
    Unit("L", "volume", 1e-3): "",
    Unit("gal", "volume", _US_GALLON_M3): "",
    Unit("W/m2", "irradiance", 1.0): "wm-2",
    Unit("kW/m2", "irradiance", 1e3): "",
    Unit("Wh/m2", "irradiation", 1e-3): "",
    Unit("kWh/m2", "irradiation", 1.0): "",
    Unit("J/m2", "irradiation", 1 / 3.6e6): "",
    Unit("kJ/m2", "irradiation", 1 / 3600): "",
    Unit("MJ/m2", "irradiation", 1 / 3.6): "",
    Unit("J/cm2", "irradiation", 1 / 360): "",
    Unit("fraction", "fraction", 1.0): "",
    Unit("%", "fraction", 0.01): "percent",
    Unit("count", "count", 1.0): "",
    Unit("Hz", "frequency", 1.0): "rps",
    Unit("rpm", "frequency", 1 / 60): "1/min u/min",
}


def _plain(text: str) -> str:
    """One spelling for `°C`, `℃`, `deg C`; `m³/h`, `m^3/hr`."""
    text = unicodedata.normalize("NFKC", re.sub("[°º˚]", "deg", text)).casefold().replace("°", "deg")
    text = re.sub(r"[\s^*·._]", "", text)
    return re.sub(r"/sec$", "/s", re.sub(r"/(hr|hour)$", "/h", text))


_UNITS = {_plain(spelling): unit for unit, others in _SPELLINGS.items() for spelling in (unit.name, *others.split())}


def find_unit(text: str) -> Unit | None:
    if text.strip() in ("mW", "mWh"):  # milli, the one place where the letter case changes the meaning
        return None
    return _UNITS.get(_plain(text))


def unit_names(*quantities: Quantity) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.quantity in quantities]
