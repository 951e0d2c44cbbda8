"""An HTTP server on 127.0.0.1 that logs its requests and misbehaves on demand."""

import json
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

_CUTS = ("cut", "short", "half_lines", "last_line")
BODY_FAULTS = (*_CUTS, "corrupt", "empty", "html", "reset", "stall")


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    parameters: dict
    time: float


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)

    @classmethod
    def json(cls, content, status=200):
        return cls(json.dumps(content).encode(), status, {"Content-Type": "application/json"})


@dataclass
class _Fault:
    prefix: str
    how: int | str
    times: float
    after: int
    headers: dict


class LoopbackServer:
    """A context manager with a `url` and a log of `requests`. Subclasses define `answer`."""

    def __init__(self):
        self.requests = []
        self.delay_seconds = 0
        self.most_at_once = 0
        self._at_once = 0
        self._faults = []
        self._connections = set()
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def answer(self, request):
        raise NotImplementedError

    def fail(self, prefix, how, times=float("inf"), after=0, headers=None):
        """Spoil requests whose path starts with `prefix`: skip `after` of them, spoil `times`.

        `how` is an HTTP status, or: "cut" (half of the promised body), "short" (half, promising
        half), "half_lines" and "last_line" (those are lost, and the rest looks whole),
        "corrupt" (one bit flipped, so a wrong checksum), "empty", "html" (a maintenance
        page with status 200), "reset" (no reply at all) or "stall" (half, then silence).
        """
        assert isinstance(how, int) or how in BODY_FAULTS
        self._faults.append(_Fault(prefix, how, times, after, headers or {}))

    def recover(self):
        self._faults.clear()

    def paths(self, prefix=""):
        return [request.path for request in self.requests if request.path.startswith(prefix)]

    def __enter__(self):
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        self._thread = threading.Thread(target=self._http.serve_forever, args=[0.01], daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self._http.server_close()
        self._thread.join()

    def _receive(self, request):
        """Log a request, take the time that it takes, and return the fault that is due."""
        with self._lock:
            self.requests.append(request)
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        self._closing.wait(self.delay_seconds)
        with self._lock:
            self._at_once -= 1
            for fault in self._faults:
                if request.path.startswith(fault.prefix) and fault.times > 0:
                    fault.after -= 1
                    if fault.after < 0:
                        fault.times -= 1
                        return fault
        return None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        self.server.owner._connections.add(self.connection)
        with suppress(OSError):  # The client gave up, or was killed.
            super().handle()
        self.server.owner._connections.discard(self.connection)

    def log_message(self, *_):
        pass

    def do_GET(self):
        self._serve(dict(parse_qsl(urlsplit(self.path).query)))

    def do_POST(self):
        self._serve(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def _serve(self, parameters):
        owner = self.server.owner
        request = Request(self.command, urlsplit(self.path).path, parameters, time.monotonic())
        fault = owner._receive(request)
        how = fault and fault.how
        if isinstance(how, int):
            reply = Reply.json({"message": "simulated failure"}, how)
            reply.headers.update(fault.headers)
        else:
            reply = owner.answer(request)
        self.close_connection = how in ("cut", "reset", "stall")
        if how == "reset":
            return
        body = _spoil(reply.body, how)
        promised = reply.body if how in ("cut", "stall") else body
        self.send_response(reply.status)
        for name, value in {**reply.headers, "Content-Length": len(promised)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        if how == "stall":
            owner._closing.wait()


def _spoil(body, how):
    middle = len(body) // 2
    if how in ("cut", "short", "stall"):
        return body[:middle].rstrip(b"\n")
    if how in ("half_lines", "last_line"):
        lines = body.splitlines(keepends=True)
        return b"".join(lines[: -1 if how == "last_line" else len(lines) // 2])
    if how == "corrupt":
        return body[:middle] + bytes([body[middle] ^ 1]) + body[middle + 1 :]
    return {"empty": b"\n", "html": b"<html>Down for maintenance</html>\n"}.get(how, body)
