"""Each profile's addresses, scales and types, against the maps of libraries that are in use on real machines."""

import json
from importlib.resources import files

import pytest
from nibe.coil import Coil
from nibe.connection.encoders import CoilDataEncoderModbus
from pystiebeleltron import ENERGY_MANAGEMENT_SETTINGS_REGISTERS, wpm
from pythermiagenesis import const as thermia

from components.devices.profile import bundled
from components.devices.registers import from_words
from components.gateway.layout import live_sensors
from components.signals.settings import Register
from twin.site.file import load_site

UNITS = {"°C": "degC", "DM": None, "": None}

# What each of our names is called in the map. Every signal and every place of an output must be listed.
NIBE_S = {
    "outdoor": "Current outdoor temperature (BT1)", "supply": "Supply line (BT2)", "return": "Return line (BT3)",
    "cylinder_top": "Hot water top (BT7)", "cylinder": "Hot water charging (BT6)", "room": "Roomsensor 1-1",
    "ground_outlet": "Brine in (BT10)", "ground_inlet": "Brine out (BT11)", "diverter": "Priority",
    "supply_target": "Calculated supply climate system 1", "backup_heat": "Power internal additional heat",
    "heat_pump_electricity": "Compressor power input", "heat_pump_run": "Compressor status",
    "heat_pump_heat": "Heating, compressor only; Hot water, compressor only", "electricity": "Tot. consumption",
    "degree_minutes": "Degree minutes (32 bit)", "curve_offset_k": "Heating offset climate system 1",
    "hot_water_c": "Stop temperature HW normal temperature; Start temperature HW normal temperature",
    "room_c": "Room sensor set point value climate system 1", "backup_limit_kw": "Max. internal additional heat",
    "sg_ready": "Requested operating mode (SG Ready); Activate SG Ready via API",
    "electric_limit_kw": "not in the map; AUX from Modbus",
}  # fmt: skip
NIBE_F = {
    "outdoor": "BT1 Outdoor Temperature", "supply": "BT2 Supply temp S1", "return": "EB100-EP14-BT3 Return temp",
    "cylinder_top": "BT7 HW Top", "cylinder": "BT6 HW Load", "room": "BT50 Room Temp S1", "diverter": "Prio",
    "ground_outlet": "EB100-EP14-BT10 Brine In Temp", "ground_inlet": "EB100-EP14-BT11 Brine Out Temp",
    "degree_minutes": "Degree Minutes (16 bit)", "supply_target": "Calc. Supply S1",
    "backup_heat": "Int. el.add. Power",
    "heat_pump_electricity": "compr. in power", "heat_pump_run": "Compressor State EP14",
    "heating": "Heat Meter - Heat Cpr and Add EP14", "curve_offset_k": "Heat Offset S1",
    "hot_water_c": "Stop temperature HW Normal; Start temperature HW Normal", "room_c": "Room sensor setpoint S1",
    "backup_limit_kw": "Max int add. power",
}  # fmt: skip
THERMIA = {
    "heat_pump_run": "dinput_compressor_control_signal", "condenser_inlet": "input_condenser_in_temperature",
    "condenser_outlet": "input_condenser_out_temperature", "ground_outlet": "input_brine_in_temperature",
    "ground_inlet": "input_brine_out_temperature", "supply": "input_system_supply_line_temperature",
    "outdoor": "input_outdoor_temperature", "cylinder_top": "input_tap_water_top_temperature",
    "supply_target": "input_system_supply_line_calculated_set_point", "diverter": "input_first_prioritised_demand",
    "compressor_speed": "input_compressor_speed_rpm",
    "room": "input_room_temperature_sensor", "electricity": "input_electric_meter_kwh_total",
    "curve_offset_k": "holding_comfort_wheel_setting", "room_c": "holding_comfort_wheel_setting",
    "hot_water_c": "holding_stop_temperature_tap_water; holding_start_temperature_tap_water",
    "backup_enabled": "coil_enable_internal_additional_heater",
}  # fmt: skip
STIEBEL = {
    "room": "ACTUAL_TEMPERATURE_FEK", "outdoor": "OUTSIDE_TEMPERATURE", "supply": "ACTUAL_FLOW_TEMPERATURE",
    "return": "ACTUAL_RETURN_TEMPERATURE", "cylinder": "ACTUAL_TEMPERATURE_DHW", "ground_outlet": "SOURCE_TEMPERATURE",
    "heat_pump_run": "OPERATING_STATUS", "heat_pump_electricity": "not in the map",
    "heat_pump_heat": "VD_HEATING_DAY; VD_DHW_DAY", "curve_offset_k": "COMFORT_TEMPERATURE_HK_1",
    "room_c": "COMFORT_TEMPERATURE_HK_1", "hot_water_c": "COMFORT_TEMPERATURE",
    "sg_ready": "SG_READY_INPUT_1; SG_READY_INPUT_2; SWITCH_SG_READY_ON_AND_OFF",
}  # fmt: skip
KELVIN_A_STEP = {"nibe-s": 2.5, "nibe-f": 2.5, "thermia-genesis": 3, "stiebel-isg": 3}  # as each profile assumes


def entries(kind, names):
    """The map's name, our entry, its raw counts for one of the map's units, and its unit if it is a signal."""
    profile = bundled(kind)
    site = load_site(
        "helsinki-house", {"device": {"kind": kind, "add": profile.optional}, "handles": list(profile.outputs)}
    )
    sensors = live_sensors(site, site.signals, site.live)
    assert names.keys() == {*profile.signals, *profile.outputs}
    for name, theirs in names.items():
        output = getattr(site.outputs, name, None)
        ours = output.destinations if output else [signal for its, signal in sensors if its == name]
        for title, entry in zip(theirs.split("; "), ours, strict=True):
            if output:
                counts = (output if getattr(entry, "follows", False) else entry).scale
                counts *= KELVIN_A_STEP[kind] if name == "curve_offset_k" else 1
            if title != "not in the map":
                yield title, entry, pytest.approx(counts if output else 1 / entry.scale), bool(output)


def nibe_map(name):
    return json.loads((files("nibe.data") / f"{name}.json").read_text(encoding="utf-8"))


def check_nibe_meaning(coil, entry, is_output):
    if is_output:
        assert coil["write"] and entry.limits in (None, (coil.get("min"), coil.get("max")))
    else:
        assert entry.unit == UNITS.get(unit := coil.get("unit", ""), unit)
        meanings = {coil["mappings"][f"{code:g}"] for code in entry.on if isinstance(code, float)}
        assert meanings <= {"On", "Running", "Hot Water"}
        assert {word.title() for word in entry.on if isinstance(word, str)} <= meanings


def test_nibe_s():
    coils = nibe_map("s1155_s1255")
    types = {"s8": "int16", "s16": "int16", "u8": "uint16", "u16": "uint16", "s32": "int32", "u32": "uint32"}
    for title, entry, counts, is_output in entries("nibe-s", NIBE_S):
        register = entry.modbus
        coil = coils[str(register.address + {"input": 30001, "holding": 40001}[register.table])]
        assert (coil["title"], coil["factor"], types[coil["size"]]) == (title, counts, register.data_type)
        check_nibe_meaning(coil, entry, is_output)
        if coil["size"].endswith("32"):
            theirs = CoilDataEncoderModbus(word_swap=True).decode(Coil(1, "a", "a", coil["size"]), [5, 2])
            assert from_words(register, [5, 2]) == theirs.value


def test_nibe_f():
    coils = {coil["name"]: coil for coil in nibe_map("f1155_f1255").values()}
    for title, entry, counts, is_output in entries("nibe-f", NIBE_F):
        topic = entry.state_topic if is_output else entry.topic
        coil = coils[topic.removeprefix("nibe/coils/")]
        assert (coil["title"], 1, entry.topic) == (title, counts, topic + "/set" * is_output)  # the bridge scales
        check_nibe_meaning(coil, entry, is_output)


def test_thermia_genesis():
    types = {
        "int": ("int16", "big"),
        "bit": ("int16", "big"),
        "status": ("uint16", "big"),
        "long_le": ("uint32", "little"),
    }
    for name, entry, counts, _ in entries("thermia-genesis", THERMIA):
        theirs, ours = thermia.REGISTERS[name], entry.modbus
        table = theirs[thermia.KEY_REG_TYPE].replace("dinput", "discrete")
        assert (table, theirs[thermia.KEY_ADDRESS], theirs[thermia.KEY_SCALE]) == (ours.table, ours.address, counts)
        assert types[theirs[thermia.KEY_DATATYPE]] == (ours.data_type, ours.word_order)


def test_stiebel_isg():
    tables = {
        "input": (wpm.WPM_SYSTEM_VALUES_REGISTERS, wpm.WPM_SYSTEM_STATE_REGISTERS, wpm.WPM_ENERGY_DATA_REGISTERS),
        "holding": (wpm.WPM_SYSTEM_PARAMETERS_REGISTERS, ENERGY_MANAGEMENT_SETTINGS_REGISTERS),
    }
    found = {(table, one.address - 1): one for table, maps in tables.items() for each in maps for one in each.values()}
    for name, entry, counts, _ in entries("stiebel-isg", STIEBEL):
        ours: Register = entry.modbus
        theirs = found[ours.table, ours.address]
        if ours.data_type == "day_kwh_mwh":
            parts = [found["input", ours.address + step] for step in range(3)]
            assert [(part.unit, part.data_type) for part in parts] == [("kWh", 6), ("kWh", 6), ("MWh", 6)]
        else:
            assert {2: "int16", 6: "uint16"}[theirs.data_type] == ours.data_type
        assert (theirs.key.name, {2: 10, 6: 1}[theirs.data_type]) == (name, counts)
