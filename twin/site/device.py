"""Turns a site's `[device]` into the connection, signals and outputs that its profile stands for."""

from collections.abc import Collection, Mapping
from typing import Any

from bus.errors import InputError
from components.devices.profile import Device, Tables
from components.devices.settings import ModbusDevice
from components.signals.settings import Signals
from components.supervision.actuator.settings import Outputs
from twin.site.errors import validated


def connection_of(device: Device) -> ModbusDevice | None:
    """None for a make on MQTT."""
    pacing = device.chosen_profile().modbus
    given = device.model_dump(include=set(ModbusDevice.model_fields), exclude_unset=True)
    if pacing is None and given:
        raise InputError(
            f"device.{min(given)}: {device.name} is reached over MQTT. "
            "Name the broker as live.broker, and its base topic as device.topic."
        )
    if pacing is not None and device.topic:
        raise InputError(f"device.topic: {device.name} is reached over Modbus. Give its `host` instead.")
    return None if pacing is None else validated(ModbusDevice, pacing | given, _place(device), "modbus.")


def signals_of(device: Device) -> Signals:
    """Those that this machine has."""
    profile = device.chosen_profile()
    _check_names(device, "add", device.add, profile.signals)
    _check_names(device, "omit", device.omit, profile.signals)
    _check_names(device, "signals", device.signals, profile.signals)
    absent = (set(profile.optional) - set(device.add)) | set(device.omit)
    common = {"missing": profile.missing, "availability_topic": profile.availability_topic}
    entries = {}
    for name, entry in profile.signals.items():
        if name not in absent:
            parts = [
                common | part | device.signals.get(name, {}) if isinstance(part, dict) else part
                for part in (entry if isinstance(entry, list) else [entry])
            ]
            entries[name] = parts if isinstance(entry, list) else parts[0]
    return validated(Signals, _placed(entries, device), _place(device), "signals.")


def outputs_of(device: Device, handles: Collection[str], own: Outputs) -> Outputs:
    """The site's own, and the profile's for the other handles. Those are not marked as set, so they are not saved."""
    offered = device.chosen_profile().outputs
    _check_names(device, "outputs", device.outputs, offered)
    wanted = [name for name in handles if not (name in own.model_fields_set and getattr(own, name))]
    if lacking := [name for name in wanted if name not in offered]:
        raise InputError(
            f"handles: {device.name} has no {lacking[0]}. It offers {', '.join(offered) or 'none'}. "
            f"Choose among those, or write outputs.{lacking[0]} yourself."
        )
    entries = {name: offered[name] for name in wanted}
    entries |= {
        name: entries[name] | keys for name, keys in device.outputs.items() if isinstance(entries.get(name), dict)
    }
    made = validated(Outputs, _placed(entries, device), _place(device), "outputs.")
    return Outputs.model_construct(
        own.model_fields_set - set(wanted), **dict(own) | {name: getattr(made, name) for name in wanted}
    )


def _placed(value: Any, device: Device) -> Any:
    """With this device's base topic in each topic, and its name in each register."""
    if isinstance(value, list | tuple):
        return [_placed(item, device) for item in value]
    if isinstance(value, Mapping):
        table: Tables = {key: _placed(item, device) for key, item in value.items()}
        if isinstance(table.get("modbus"), dict):
            table["modbus"].setdefault("device", device.name)
        return table
    base = (device.topic or device.chosen_profile().topic or "").rstrip("/")
    return value.replace("{topic}", base) if isinstance(value, str) else value


def _check_names(device: Device, key: str, names: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"device.{key}: {device.name} has no {unknown[0]!r}. It has {', '.join(known) or 'none'}.")


def _place(device: Device) -> str:
    return f"{device.file or device.name}, as [device] uses it"
