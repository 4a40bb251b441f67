"""A Modbus device on loopback or a pseudo-terminal that is as fussy as real ones. It shares no code with the client."""

import os
import select
import socket
import struct
import threading
import time
import tty
from typing import NamedTuple

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 6: "holding", 16: "holding"}


class Request(NamedTuple):
    at: float
    unit: int
    function: int
    address: int
    count: int


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return struct.pack("<H", value)


class FussyDevice:
    """`words` maps (table, address) to a word. It has no other addresses, and takes one connection at a time."""

    def __init__(self, words, writes_with=(5, 6, 16), most=125, units=(1,), link="tcp"):
        self.words, self.writes_with, self.most, self.units = dict(words), writes_with, most, units
        self.requests, self.written = [], []
        self.turned_away = 0
        self.hang_ups = 0  # this many requests are answered by closing the connection
        self.on_request = lambda: None
        self._is_rtu = link != "tcp"
        self._stop = threading.Event()
        if link == "serial":
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.serial = os.ttyname(self._slave)
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._serve_line if link == "serial" else self._serve_tcp, daemon=True)
        self._thread.start()

    def signed(self, table, address):
        return struct.unpack("h", struct.pack("H", self.words[table, address] & 0xFFFF))[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _serve_line(self):
        while not self._stop.is_set():
            if select.select([self._master], [], [], 0.02)[0]:
                os.write(self._master, self._reply(os.read(self._master, 512)))
        os.close(self._master)
        os.close(self._slave)

    def _serve_tcp(self):
        client = None
        while not self._stop.is_set():
            ready = select.select([self._listener, *filter(None, [client])], [], [], 0.02)[0]
            if client in ready:
                try:
                    if frame := client.recv(512):
                        if not self.hang_ups:
                            client.sendall(self._reply(frame))
                            continue
                        self.hang_ups -= 1
                except OSError:
                    pass
                client.close()
                client = None
            elif ready and client:
                self._listener.accept()[0].close()
                self.turned_away += 1
            elif ready:
                client = self._listener.accept()[0]
        for stream in filter(None, (client, self._listener)):
            stream.close()

    def _reply(self, frame):
        unit, body = (frame[0], frame[1:-2]) if self._is_rtu else (frame[6], frame[7:])
        if self._is_rtu and crc(frame[:-2]) != frame[-2:]:
            return b""
        function, address, count = struct.unpack(">BHH", body[:5])
        self.requests.append(Request(time.monotonic(), unit, function, address, 1 if function in (5, 6) else count))
        if unit not in self.units:
            return b""
        self.on_request()
        answer = bytes([unit]) + self._answer(body)
        return answer + crc(answer) if self._is_rtu else frame[:4] + struct.pack(">H", len(answer)) + answer

    def _answer(self, body):
        _, _, function, address, count = self.requests[-1]
        places = [(TABLES[function], address + step) for step in range(count)]
        if function > 4 and function not in self.writes_with:
            return bytes([function | 0x80, 1])
        if count > self.most or not all(place in self.words for place in places):
            return bytes([function | 0x80, 2])
        if function > 4:
            values = struct.unpack(f">{count}H", body[6:] if function == 16 else body[3:5])
            for place, value in zip(places, values, strict=True):
                self.words[place] = int(value > 0) if function == 5 else value
                self.written.append((place[1], self.signed(*place)))
            return body[:5]
        values = [self.words[place] & 0xFFFF for place in places]
        if function > 2:
            return struct.pack(f">BB{count}H", function, 2 * count, *values)
        data = sum(bit << step for step, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
        return bytes([function, len(data)]) + data
