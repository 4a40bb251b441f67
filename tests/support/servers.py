"""Real servers on free loopback ports. Each can be stopped and started again on the same port."""

import os
import socket
import subprocess
import time
import urllib.request

from tests.support.needs import program


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout_s=120):
    """The condition's first true value. The timeout is generous: it only ends a test that would hang."""
    give_up = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < give_up, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


class Server:
    scheme = "http"

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
        self.process = None

    def start(self):
        with (self.folder / "server.log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log, cwd=self.folder)
        wait_for(self._answers, self.url)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "server.log").read_text()
        try:
            if self.scheme == "http":
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.url}/ping", timeout=5).close()
            else:
                socket.create_connection(("127.0.0.1", self.port), 1).close()
        except OSError:
            return False
        return True


class Mosquitto(Server):
    """Stock settings, unless others are given."""

    scheme = "mqtt"

    def __init__(self, folder, settings="allow_anonymous true"):
        super().__init__(folder)
        self.settings = settings

    def command(self):
        # As root it would switch to a user who cannot read the test's folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        (self.folder / "mosquitto.conf").write_text(f"{user}listener {self.port} 127.0.0.1\n{self.settings}\n")
        return [program("mosquitto"), "-c", "mosquitto.conf"]


class InfluxDB(Server):
    """Version 1, as Debian ships it."""

    def command(self):
        (self.folder / "influxdb.conf").write_text(
            f'reporting-disabled = true\nreporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{self.port}"\n'
        )
        return [program("influxd"), "-config", "influxdb.conf"]


class VictoriaMetrics(Server):
    """It takes writes on the endpoint of InfluxDB 2 and 3, which Debian does not ship."""

    def command(self):
        return [
            program("victoria-metrics"),
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/data",
            "-retentionPeriod=100y",
        ]
