import math
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from components.devices.errors import DeviceError, NoAnswerError
from components.devices.fieldbus import Fieldbus
from components.devices.modbus import Modbus
from components.devices.registers import from_words, to_words
from components.devices.settings import FieldDevices, ModbusDevice
from components.devices.turns import Turns
from components.signals.settings import Register
from tests.support.modbus_device import FussyDevice

TENS = {("holding", address): 10 * address for address in range(40)}


def client(device, **settings):
    return Modbus(ModbusDevice(**{"port": device.port, "timeout_s": 20} | settings))


def holding(*addresses, **more):
    return [Register(address=address, **more) for address in addresses]


def asked(device):
    requests, device.requests = device.requests, []
    return [(request.address, request.count) for request in requests]


def test_neighbours_are_read_in_one_request_of_limited_size():
    with FussyDevice(TENS | {("coil", 3): 1, ("coil", 4): 0}) as device:
        registers = [*holding(30, 1, 2, 5, 8, 9), *holding(3, 4, table="coil")]
        found = client(device, block_gap=2, block_registers=8).read_all(registers)
        assert [found[register] for register in registers] == [300, 10, 20, 50, 80, 90, 1, 0]
        assert asked(device) == [(3, 2), (1, 8), (9, 1), (30, 1)]


def test_a_refused_block_is_split_for_good_and_costs_only_the_missing_register():
    with FussyDevice({place: word for place, word in TENS.items() if place[1] not in (3, 6)}) as device:
        modbus, registers = client(device, block_gap=2), holding(1, 2, 5, 6)
        modbus.read_all(registers)
        asked(device)
        *values, error = modbus.read_all(registers).values()
        assert values == [10, 20, 50] and "no such address" in str(error)
        assert asked(device) == [(1, 2), (5, 1), (6, 1)]


@pytest.mark.parametrize("function", [6, 16])
def test_it_writes_with_the_function_that_the_device_takes(function):
    with FussyDevice(TENS, writes_with=(function,)) as device:
        client(device, write_function=function).write(Register(address=1), -5)
        assert device.written == [(1, -5)]
        with pytest.raises(DeviceError, match="no such function"):
            client(device, write_function=22 - function).write(Register(address=1), 7)


def test_a_broken_connection_is_made_again_within_the_call():
    with FussyDevice(TENS) as device:
        device.hang_ups = 1
        client(device).write(Register(address=1), 0)
        assert device.written == [(1, 0)]
        device.hang_ups = 2
        with pytest.raises(NoAnswerError):
            client(device).write(Register(address=1), 1)


def test_threads_and_processes_share_one_connection_and_its_pauses():
    script = (
        "import sys; from components.devices.modbus import Modbus, ModbusDevice, Register\n"
        "modbus = Modbus(ModbusDevice(port=int(sys.argv[1]), pause_s=0.03, timeout_s=20))\n"
        "for count in range(8): modbus.write(Register(address=1), count)"
    )
    with FussyDevice(TENS) as device, ThreadPoolExecutor() as threads:
        writer = subprocess.Popen([sys.executable, "-c", script, str(device.port)])

        def poll(modbus):
            while writer.poll() is None:
                assert list(modbus.read_all(holding(2, 4)).values()) == [20, 40]
                time.sleep(0.1)

        list(threads.map(poll, [client(device, pause_s=0.03) for _ in range(2)]))
    assert (writer.returncode, len(device.written), device.turned_away) == (0, 8, 0)
    assert min(later.at - earlier.at for earlier, later in pairwise(device.requests)) >= 0.029


def test_a_client_that_hangs_in_its_turn_does_not_keep_a_write_away(monkeypatch):
    monkeypatch.setattr(
        "components.devices.turns.Turns.take", lambda self, patience_s, take=Turns.take: take(self, 0.1)
    )
    with FussyDevice(TENS) as device:
        hung = Turns(f"127.0.0.1:{device.port}")
        hung.take(1)
        client(device).write(Register(address=1), 0)
        hung.give()
    assert device.written == [(1, 0)]


def test_a_silent_unit_costs_one_timeout_and_other_hosts_are_read():
    with FussyDevice(TENS) as pump, FussyDevice(TENS, units=()) as meter:
        devices = FieldDevices(
            modbus={"port": pump.port, "timeout_s": 20},
            modbus_devices={"meter": {"port": meter.port, "timeout_s": 0.2}},
        )
        first, second, third = Fieldbus(devices).read_all([*holding(1, 9, device="meter"), *holding(3)]).values()
    assert (str(first), str(second), third) == (f"no answer from 127.0.0.1:{meter.port}",) * 2 + (30,)
    assert len(meter.requests) <= 1


@pytest.mark.parametrize("link", ["serial", "rtu-over-tcp"])
def test_rtu_is_read_and_written(link):
    with FussyDevice(TENS, units=(7,), link=link) as device:
        # A pseudo-terminal has no parity.
        place = (
            {"serial": device.serial, "parity": "none"}
            if link == "serial"
            else {"port": device.port, "rtu_over_tcp": True}
        )
        modbus = Modbus(ModbusDevice(**place, device_id=7, timeout_s=20))
        modbus.write(Register(address=2), -35)
        assert list(modbus.read_all(holding(1, 2, 3)).values()) == [10, -35, 30]


def test_a_serial_port_that_is_absent_gives_no_answer(tmp_path):
    with pytest.raises(NoAnswerError, match="ttyUSB0"):
        Modbus(ModbusDevice(serial=str(tmp_path / "ttyUSB0"))).read(Register(address=1))


def test_the_limits_of_a_signed_type_are_no_value():
    words = dict(zip((("holding", address) for address in range(5)), (0x8000, 0x7FFF, 0xFFFF, 0x8000, 0), strict=True))
    with FussyDevice(words) as device:
        marks = [*holding(0, 1), *holding(1, 3, data_type="int32")]
        assert all(math.isnan(value) for value in client(device).read_all(marks).values())
        assert client(device).read_all(marks, as_sent=True)[marks[1]] == 32767
        assert client(device).read(Register(address=0, data_type="uint16")) == 32768


def test_a_total_in_three_registers_is_one_number():
    total = Register(address=0, data_type="day_kwh_mwh")
    assert (to_words(total, 12_345), from_words(total, [40, 305, 12])) == ([0, 345, 12], 12_345)
    assert math.isnan(from_words(total, [0x8000] * 3)) and math.isnan(from_words(total, [1, 1, 0x8000]))
