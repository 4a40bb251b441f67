"""A relay on MQTT and a Modbus device that keep whatever they were told last, as real ones do."""

import contextlib
import socket
import socketserver
import struct
import threading

from bus.connection import BrokerAddress, Connection
from tests.support.servers import wait_for

RELAY_SET, RELAY_STATE = "relay/block/set", "relay/block/state"
# The manual's relay: ON blocks the heat pump.
RELAY_OUTPUT = {"topic": RELAY_SET, "format": "bare", "words": {"true": "OFF", "false": "ON"}, "release": "OFF"}


class Relay:
    """It reports its state after each command. `deaf` loses the commands without the broker's knowing, as a device
    does that has just dropped off the network; `unplug` leaves the broker too."""

    def __init__(self, url, state="OFF"):
        self.state, self.deaf, self.commands = state, False, []
        self._address = BrokerAddress.parse(url)
        self._thread = None

    def plug_in(self):
        self._unplugged, self._listens = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(Connection(self._address),), daemon=True)
        self._thread.start()
        wait_for(self._listens.is_set, "the relay's subscription")

    def unplug(self):
        self._unplugged.set()
        self._thread.join()

    def _serve(self, connection):
        with contextlib.closing(connection):
            connection.subscribe(RELAY_SET)
            connection.subscribe("relay/ping")
            while not self._unplugged.is_set():
                if not self._listens.is_set():
                    connection.publish("relay/ping", b"")
                delivery = connection.receive(0.05)
                if delivery and delivery.topic != RELAY_SET:
                    self._listens.set()
                elif delivery and not self.deaf and delivery.payload in (b"ON", b"OFF"):
                    self.state = delivery.payload.decode()
                    self.commands.append(self.state)
                    connection.publish(RELAY_STATE, self.state.encode())

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()


class RegisterDevice:
    """Holding registers over Modbus TCP (functions 3, 6 and 16), written from the specification.

    `writes` counts what would wear its flash. It can be `away`, take writes and `ignore` them, or be `write_only`.
    """

    def __init__(self, registers):
        self.registers, self.writes = dict(registers), []
        self.away = self.ignores = self.write_only = False
        self._clients = set()
        device = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                device._clients.add(self.connection)
                with contextlib.suppress(OSError):
                    while len(header := self.rfile.read(7)) == 7 and not device.away:
                        reply = device._answer(self.rfile.read(int.from_bytes(header[4:6]) - 1))
                        self.wfile.write(header[:4] + struct.pack(">HB", len(reply) + 1, header[6]) + reply)
                device._clients.discard(self.connection)

        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]

    def close_connections(self):
        for client in list(self._clients):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _answer(self, request):
        function, address, number = struct.unpack(">BHH", request[:5])
        if function == 3 and not self.write_only:
            words = [self.registers.get(address + offset, 0) for offset in range(number)]
            return struct.pack(f">BB{number}H", 3, 2 * number, *words)
        if function not in (6, 16):
            return bytes([function | 0x80, 2])
        words = [number] if function == 6 else struct.unpack(f">{number}H", request[6:])
        self.writes.append((address, *words))
        if not self.ignores:
            self.registers.update(enumerate(words, address))
        return request[:5]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self.close_connections()
        self._server.server_close()
