"""Where the plant's devices are reached, and how they want to be asked."""

from importlib.util import find_spec
from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from bus.errors import InputError
from components.settings import Settings
from components.signals.settings import BacnetObject, Point, Signals


class ModbusDevice(Settings):
    host: str = Field("127.0.0.1", min_length=1, max_length=253, description="The device, or its Modbus TCP gateway")
    port: int = Field(502, ge=1, le=65535, description="Its TCP port")
    rtu_over_tcp: bool = Field(False, description="For a converter that passes RS485 frames on as they are")
    serial: str | None = Field(None, min_length=1, description="In place of a host: an RS485 port, as /dev/ttyUSB0")
    baud: int = Field(9600, ge=300, le=1_000_000, description="The serial port's speed")
    parity: Literal["none", "even", "odd"] = Field("even", description="The serial port's parity")
    stop_bits: Literal[1, 2] = Field(1, description="The serial port's stop bits")
    device_id: int = Field(1, ge=0, le=255, description="The unit that is asked, unless a register names another")
    poll_s: float = Field(5, ge=0.01, le=3600, description="Between polls; at least four are made in a tick")
    timeout_s: float = Field(2, gt=0, le=30, description="The longest wait for one reply")
    pause_s: float = Field(0, ge=0, le=10, description="The least time from a reply to the next request")
    write_function: Literal[6, 16] = Field(16, description="For one register; several are always written with 16")
    block_registers: int = Field(32, ge=1, le=125, description="The most registers that one request reads")
    block_gap: int = Field(0, ge=0, le=124, description="The most unwanted registers between two in one request")

    @property
    def place(self) -> str:
        return self.serial or f"{self.host}:{self.port}"

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if self.serial and self.model_fields_set & {"host", "rtu_over_tcp"}:
            raise ValueError("give either `serial` or `host`")
        return self


class BacnetDevice(Settings):
    host: str = Field(min_length=1, max_length=253, description="Its IPv4 address or name; none is searched for")
    port: int = Field(47808, ge=1, le=65535, description="Its UDP port")
    poll_s: float = Field(15, ge=0.01, le=3600, description="Between polls; at least four are made in a tick")
    timeout_s: float = Field(3, gt=0, le=30, description="The longest wait for one reply; it is asked twice")

    @property
    def place(self) -> str:
        return f"{self.host}:{self.port}"


class FieldDevices(Settings):
    """The devices that hold the registers and objects of signals and outputs."""

    modbus: ModbusDevice | None = Field(None, description="The device that holds the signals' and outputs' registers")
    modbus_devices: dict[str, ModbusDevice] = Field({}, description="Further ones, by the name that a register gives")
    bacnet_devices: dict[str, BacnetDevice] = Field({}, description="BACnet/IP devices, by the name that objects give")
    _device_signals: Signals | None = PrivateAttr(None)

    @property
    def device_signals(self) -> Signals | None:
        """Those of the site's `[device]`, if it has one."""
        return self._device_signals

    def with_device(self, name: str, device: ModbusDevice | None, signals: Signals) -> Self:
        """A copy that knows the site's `[device]`. That is not marked as set, so it is not saved with the site."""
        copy = self.model_copy()
        vars(copy).update(modbus_devices=self.modbus_devices | ({name: device} if device else {}))
        copy._device_signals = signals
        return copy

    @property
    def has_devices(self) -> bool:
        return bool(self.modbus or self.modbus_devices or self.bacnet_devices)

    def device_of(self, point: Point) -> ModbusDevice | BacnetDevice:
        """Raises KeyError for a point that `check` refuses."""
        if isinstance(point, BacnetObject):
            return self.bacnet_devices[point.device]
        if point.device is None and (self.modbus or len(self.modbus_devices) == 1):
            return self.modbus or next(iter(self.modbus_devices.values()))
        return self.modbus_devices[point.device or ""]

    def check(self, key: str, point: Point) -> None:
        """Raise an InputError, which begins with `key`, unless the point's device is named and can be spoken to."""
        try:
            device = self.device_of(point)
        except KeyError:
            if isinstance(point, BacnetObject):
                what, table = "a BACnet object", f"live.bacnet_devices.{point.device}"
            else:
                what, table = (
                    "a Modbus register",
                    f"live.modbus_devices.{point.device}" if point.device else "live.modbus",
                )
            raise InputError(f"{key}: it is {what}. Name its device in [{table}].") from None
        if isinstance(device, BacnetDevice) and not find_spec("bacpypes3"):
            raise InputError(f"{key}: BACnet needs the library bacpypes3. Install geotwin[bacnet].")
        if isinstance(device, ModbusDevice) and device.serial and not find_spec("serial"):
            raise InputError(f"{key}: a serial port needs the library pyserial. Install geotwin[serial].")
