"""Where a device is reached."""

from pydantic import Field

from components.settings import Settings


class ModbusDevice(Settings):
    host: str = Field("127.0.0.1", min_length=1, max_length=253, description="The device, or its Modbus TCP gateway")
    port: int = Field(502, ge=1, le=65535, description="Its TCP port")
    device_id: int = Field(1, ge=0, le=255, description="The unit that is asked, unless a register names another")
    poll_s: float = Field(5, ge=0.01, le=3600, description="Between polls; at least four are made in a tick")
    timeout_s: float = Field(2, gt=0, le=30, description="The longest wait for one reply")
