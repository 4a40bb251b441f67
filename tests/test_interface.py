"""What earlier releases offered to programs and to wiring is still there."""

import importlib
import subprocess
import sys

import pytest

from bus.messages.control import Setpoints
from components.signals.catalogue import CATALOGUE
from components.supervision.actuator.points import DEFAULT_ADDRESSES

PUBLIC = {
    "twin": "simulate replay open_run load_site Options InputError Run calibrate outlook size",
    "twin.site_file": "load_site",
    "twin.calibration.calibrate": "calibrate",
    "twin.outlook.outlook": "outlook",
    "twin.report.chart": "Chart Line",
    "twin.report.content": "Report Section",
    "twin.report.writer": "write_report",
    "components.controllers.contract": "Controller Decision",
    "components.plant": "Plant",
    "components.settings": "Settings",
    "components.horizon": "average edges",
    "components.borefield.model": "GroundModel",
    "components.borefield.settings": "Borefield",
    "components.replay.logs": "read_logs",
    "bus.component": "Inbox",
    "bus.messages.base": "Record Alarm Forecast Message Tick",
    "bus.messages.control": "Setpoints Plan Proposal Command",
    "bus.messages.equipment": "HeatPumpEstimate TankEstimate",
    "bus.messages.feeds": "WeatherForecast Weather PriceForecast Prices LoadForecast YearAhead Load Bill",
    "bus.messages.ground": "BrineForecast GroundEstimate",
    "bus.messages.live": "PlantLink Actuation",
    "bus.messages.measurements": "Measurements Readings",
    "bus.messages.savings": "Savings",
    "bus.messages.truth": "Truth",
    "bus.messages.upkeep": "Notice Inputs Heartbeat Order Checkpoint Health Status TimeSignal SwapRequest SwapAnswer "
    "Recorded",
}
# From register 0, two registers each.
INPUT_REGISTERS = """outdoor irradiance ground_inlet ground_outlet ground_fluid ground_heat ground_flow ground_pump
heat_pump_heat heat_pump_cooling heat_pump_electricity heat_pump_run heat_pump_starts air_source evaporator_inlet
evaporator_outlet condenser_inlet condenser_outlet tank_top tank_middle tank_bottom cold_tank room floor heating cooling
hot_water backup_heat injection regeneration solar_heat source_electricity distribution_electricity electricity"""
HOLDING_REGISTERS = """watchdog heat_pump_enabled heat_pump_modulation heat_pump_limit_kw backup_enabled
backup_modulation backup_limit_kw primary source tank_c room_c injection_kw regeneration"""


@pytest.mark.parametrize(("module", "names"), PUBLIC.items(), ids=PUBLIC)
def test_every_public_name_can_be_imported(module, names):
    imported = importlib.import_module(module)
    assert [name for name in names.split() if not callable(getattr(imported, name, None))] == []


@pytest.mark.parametrize(
    ("addresses", "released"),
    [
        ({name: kind.address for name, kind in CATALOGUE.items()}, INPUT_REGISTERS),
        (DEFAULT_ADDRESSES, HOLDING_REGISTERS),
    ],
    ids=["signals", "setpoints"],
)
def test_default_modbus_addresses_stay_and_do_not_overlap(addresses, released):
    assert [addresses[name] for name in released.split()] == list(range(0, 2 * len(released.split()), 2))
    assert len({register for first in addresses.values() for register in (first, first + 1)}) == 2 * len(addresses)


def test_every_setpoint_has_a_default_address():
    assert Setpoints.model_fields.keys() <= DEFAULT_ADDRESSES.keys()


@pytest.mark.parametrize(
    ("own", "code"),
    [
        ("bus.py", "import twin"),
        ("components/__init__.py", "import twin"),
        ("bus/__init__.py", "import components.borefield.model"),
        ("twin/__init__.py", "import _geotwin; _geotwin.main()"),
    ],
)
def test_a_users_own_package_in_the_way_of_ours_is_named(own, code, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and f"{own} first. Rename that" in done.stderr
