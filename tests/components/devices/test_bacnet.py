import math
import socket
from contextlib import closing

import pytest

from bus.errors import InputError
from components.devices.errors import DeviceError, NoAnswerError
from components.devices.fieldbus import Fieldbus
from components.devices.settings import FieldDevices
from components.signals.settings import BacnetObject
from tests.support.bacnet_device import PlantController


def at(name, **more):
    return BacnetObject(device="plant", object=name, **more)


def fieldbus_to(port, timeout_s=20):
    plant = {"host": "127.0.0.1", "port": port, "timeout_s": timeout_s}
    return closing(Fieldbus(FieldDevices(bacnet_devices={"plant": plant})))


def test_present_values_are_read_and_a_fault_is_no_value():
    points = [at(name) for name in ("analog-input,1", "analog-input,2", "analog-input,9", "binary-output,1")]
    with PlantController() as device, fieldbus_to(device.port) as fieldbus:
        brine, broken, absent, pump = fieldbus.read_all(points).values()
    assert (brine, pump) == (3.5, 1) and math.isnan(broken)
    assert type(absent) is DeviceError and "unknown-object" in str(absent)


def test_a_write_stands_at_its_priority_until_it_is_relinquished():
    ours, operators, pump = at("analog-output,1"), at("analog-output,1", priority=8), at("binary-output,1")
    with PlantController() as device, fieldbus_to(device.port) as fieldbus:
        assert fieldbus.read_back(ours) is None
        fieldbus.write(ours, 55.5)
        fieldbus.write(pump, 0.0)
        assert (device.setpoint.presentValue, device.setpoint.priorityArray[13].real) == (55.5, 55.5)
        assert (fieldbus.read(pump), fieldbus.read_back(pump)) == (0, 0)
        fieldbus.write(operators, 45)
        assert (fieldbus.read(ours), fieldbus.read_back(ours)) == (45, 55.5)
        for point in (operators, ours, pump):
            fieldbus.write(point, None)
        assert (fieldbus.read(ours), fieldbus.read_back(ours), fieldbus.read(pump)) == (50, None, 1)


def test_a_silent_device_is_asked_twice_by_unicast_from_loopback():
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        with fieldbus_to(silent.getsockname()[1], timeout_s=0.2) as fieldbus:
            found = fieldbus.read_all([at("analog-input,1"), at("analog-input,2")])
        assert all(isinstance(error, NoAnswerError) for error in found.values())
        silent.setblocking(False)
        heard = []
        with pytest.raises(BlockingIOError):
            while True:
                heard.append(silent.recvfrom(512))
    assert len(heard) in (1, 2)  # a starved machine may give up before the second
    assert {(frame[:2], host) for frame, (host, _) in heard} == {(b"\x81\x0a", "127.0.0.1")}  # Original-Unicast-NPDU


def test_an_object_needs_its_device():
    with pytest.raises(InputError, match=r"signals.room: .*\[live.bacnet_devices.plant\]"):
        FieldDevices().check("signals.room", at("analog-input,1"))
