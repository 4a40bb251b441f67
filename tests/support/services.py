"""A web service on a free loopback port, which answers as it is told."""

import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

FORM = "application/x-www-form-urlencoded"


class Service:
    """`answer` takes a request's query, and gives a body, or a status, a body and headers."""

    def __init__(self):
        self.answer = lambda query: (503, b"", {})
        self.requests = []
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                address = urlsplit(self.path)
                query = dict(parse_qsl(address.query))
                service.requests.append((address.path, query, dict(self.headers)))
                answer = service.answer(query)
                status, body, headers = answer if isinstance(answer, tuple) else (200, answer, {})
                self.send_response(status)
                for name, value in {"Content-Length": str(len(body)), **headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # a client may hang up on purpose
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class StrictInflux(Service):
    """Stands before a real InfluxDB 1, and refuses a POST to /query that is no form, as 3.9 and 3.10 do."""

    def __init__(self, real_url):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                kind = self.headers.get("Content-Type", "")
                if self.command == "POST" and self.path.startswith("/query") and kind != FORM:
                    status, reply = 415, b'{"error": "unsupported content type"}'
                else:
                    with closing(HTTPConnection(urlsplit(real_url).netloc)) as real:
                        real.request(self.command, self.path, body, {"Content-Type": kind})
                        status, reply = (response := real.getresponse()).status, response.read()
                self.send_response(status)
                self.send_header("Content-Length", str(len(reply)))
                self.end_headers()
                self.wfile.write(reply)

            do_POST = do_GET  # noqa: N815

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}"
