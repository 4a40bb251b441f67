import socket

import pytest

from bus.errors import InputError
from twin.dashboard import server
from twin.dashboard.access import NAMES_VARIABLE, TOKEN_VARIABLE, Access
from twin.dashboard.sources import TwinSource

TOKEN = "0123456789abcdef"
SWAP = {"host": "127.0.0.1:8470", "content-type": "application/json", "content-length": "30"}


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    monkeypatch.delenv(NAMES_VARIABLE, raising=False)


def status_of(access, headers, method="POST", path="/api/swap"):
    refusal = access.refusal(method, path, SWAP | headers)
    return refusal.status if refusal else 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"origin": "http://127.0.0.1:8470", "sec-fetch-site": "same-origin"}, 200),
        ({"host": "LOCALHOST:9000"}, 200),
        ({"host": "[::1]:8470"}, 200),
        ({"origin": "http://elsewhere.example"}, 403),
        ({"origin": "http://127.0.0.1:8471"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
        ({"host": "elsewhere.example:8470", "origin": "http://elsewhere.example:8470"}, 403),
        ({"host": "localhost.elsewhere.example"}, 403),
        ({"host": "elsewhere.example@127.0.0.1"}, 403),
        ({"host": "192.0.2.1"}, 403),
        ({"host": ""}, 403),
        ({"content-type": "text/plain"}, 415),
        ({"content-length": "2000"}, 413),
        ({"transfer-encoding": "chunked"}, 413),
    ],
)
def test_on_loopback_only_its_own_page_or_a_program_may_swap(headers, status):
    assert status_of(Access.from_environment("127.0.0.1"), headers) == status


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "plant.example"])
def test_off_loopback_it_demands_a_token(host):
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        Access.from_environment(host)


def test_behind_a_proxy_it_demands_one_too(monkeypatch):
    monkeypatch.setenv(NAMES_VARIABLE, "plant.example")
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        Access.from_environment("127.0.0.1")


def test_a_short_token_is_refused(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "secret")
    with pytest.raises(InputError, match="at least 16"):
        Access.from_environment("0.0.0.0")


def test_the_token_guards_all_data_and_does_not_excuse_a_wrong_host(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    monkeypatch.setenv(NAMES_VARIABLE, "Plant.example, other.example")
    access, signed = Access.from_environment("0.0.0.0"), {"authorization": f"Bearer {TOKEN}"}

    assert [status_of(access, {}, "GET", path) for path in ("/", "/healthz", "/api/state")] == [200, 200, 401]
    assert status_of(access, {"authorization": "Bearer wröng"}) == 401
    hosts = ("plant.example", "192.0.2.1:8470", "elsewhere.example")
    assert [status_of(access, signed | {"host": host}) for host in hosts] == [200, 200, 403]
    assert TOKEN not in repr(access)


def test_a_taken_default_port_is_passed_over_and_a_named_one_refused(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(server, "DEFAULT_PORTS", (port, 0))

        with server.serving(TwinSource(), "127.0.0.1", None) as address:
            assert address != f"http://127.0.0.1:{port}"
        with pytest.raises(InputError, match=f"port {port} is taken"), server.serving(TwinSource(), "127.0.0.1", port):
            pass
