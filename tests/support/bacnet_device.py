"""A bacpypes3 device on a free loopback port. Having no broadcast address, it can neither send nor hear a broadcast."""

import asyncio
import threading

from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogInputObject, AnalogOutputObject
from bacpypes3.local.binary import BinaryOutputObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address


class PlantController:
    """It has a brine sensor, a broken sensor, a setpoint of 50 and a pump that is on."""

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._application.normal.close)
        self._loop.call_soon_threadsafe(self._loop.call_soon, self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self):
        self._application = NormalApplication(
            DeviceObject(objectIdentifier="device,1", objectName="plant"), IPv4Address(("127.0.0.1", 0))
        )

        def add(kind, name, value, flags=(0, 0, 0, 0), **more):
            made = kind(objectIdentifier=name, objectName=name, presentValue=value, statusFlags=list(flags), **more)
            self._application.add_object(made)
            return made

        add(AnalogInputObject, "analog-input,1", 3.5)
        add(AnalogInputObject, "analog-input,2", 20.0, (0, 1, 0, 0), reliability="open-loop")
        self.setpoint = add(AnalogOutputObject, "analog-output,1", 50.0, relinquishDefault=50.0)
        self.pump = add(BinaryOutputObject, "binary-output,1", "active", relinquishDefault="active")
        server = self._application.normal.server
        await server._local_transport_ready.wait()
        assert server.broadcast_address is None
        self.port = server.local_transport.get_extra_info("sockname")[1]
