"""A scripted origin on loopback, with a thread for each connection.

Left alone it is a correct HTTP/1.1 file server. Its attributes may be changed at any time:

    rate, connection_rate   bits a second, over all connections and on each; None for no limit
    latency                 seconds before each reply
    ranges                  what a request for several ranges gets: "multi" all, "first" the first,
                            "single" the whole file; "none" ignores every Range
    hook                    hook(request, reply) may change the reply, return another, or block
"""
import contextlib
import dataclasses
import email.utils
import http.client
import itertools
import mimetypes
import os
import re
import socket
import threading
import time
import urllib.parse

from .content import KIB, FileBody
from .network import port_placeholder

LONG_AGO = "Wed, 01 Jan 2020 00:00:00 GMT"
FOR_AN_HOUR = {"Cache-Control": "max-age=3600"}
BOUNDARY = "scripted-origin-boundary"


def http_date(seconds_from_now=0):
    return email.utils.formatdate(time.time() + seconds_from_now, usegmt=True)


@dataclasses.dataclass
class Resource:
    body: object
    headers: dict


@dataclasses.dataclass
class Request:
    method: str
    target: str  # as it came
    headers: http.client.HTTPMessage
    body: bytes
    time: float  # time.monotonic() on arrival
    status: int = None
    sent: int = 0  # bytes of the body handed to the socket
    spans: list = dataclasses.field(default_factory=list)  # [start, end] of those, in the resource
    ended: float = None

    @property
    def path(self):
        return urllib.parse.unquote(self.target.partition("?")[0])


@dataclasses.dataclass
class Reply:
    status: int = 200
    headers: dict = dataclasses.field(default_factory=dict)  # a list repeats a field; None omits it
    body: object = b""
    pieces: list = None  # bytes, and (start, end) in the body; None for all of the body
    chunked: bool = False
    cut_after: int = None  # bytes of the body after which the connection closes
    pause_after: int = None  # bytes of the body after which it waits until `resume` is set
    resume: threading.Event = dataclasses.field(default_factory=threading.Event)
    raw: bytes = None  # sent in place of all the rest, and then the connection closes


class Pacer:
    """Spaces sends out to a rate. A late wake-up is made good, but idle time earns nothing."""
    SLACK = 0.05

    def __init__(self):
        self.lock, self.free_at = threading.Lock(), 0

    def due(self, count, rate, is_first):
        if not rate:
            return 0
        with self.lock:
            earliest = time.monotonic() - (0 if is_first else self.SLACK)
            self.free_at = max(self.free_at, earliest) + count * 8 / rate
            return self.free_at


def asked_ranges(field, size):
    """The satisfiable (start, end) of a Range field."""
    spans = [(int(first), min(int(last or size) + 1, size)) if first
             else (max(size - int(last), 0), size)
             for first, last in re.findall(r"(\d*)-(\d*)", field)]
    return [(start, end) for start, end in spans if start < end]


def is_unmodified(request, headers):
    if "If-None-Match" in request.headers:
        tags = [tag.strip().removeprefix("W/")
                for tag in request.headers["If-None-Match"].split(",")]
        return (headers.get("ETag") or "none").removeprefix("W/") in tags
    return request.headers.get("If-Modified-Since", "never") == headers.get("Last-Modified")


def range_applies(request, headers):
    validator = request.headers["If-Range"]
    return validator is None or (not validator.startswith("W/") and
                                 validator in (headers.get("ETag"), headers.get("Last-Modified")))


def partial_reply(resource, spans):
    headers, size = dict(resource.headers), len(resource.body)
    if not spans:
        return Reply(416, {"Content-Range": f"bytes */{size}"})
    if len(spans) == 1:
        headers["Content-Range"] = f"bytes {spans[0][0]}-{spans[0][1] - 1}/{size}"
        return Reply(206, headers, resource.body, spans)
    pieces = []
    for start, end in spans:
        pieces += [f"\r\n--{BOUNDARY}\r\nContent-Type: {headers.get('Content-Type')}\r\n"
                   f"Content-Range: bytes {start}-{end - 1}/{size}\r\n\r\n".encode(), (start, end)]
    headers["Content-Type"] = f"multipart/byteranges; boundary={BOUNDARY}"
    return Reply(206, headers, resource.body, [*pieces, f"\r\n--{BOUNDARY}--\r\n".encode()])


class Origin:
    def __init__(self, rate=None, connection_rate=None, latency=0, ranges="multi", hook=None):
        self.rate, self.connection_rate, self.latency = rate, connection_rate, latency
        self.ranges, self.hook = ranges, hook
        self.resources = {}
        self.requests = []  # in order of arrival
        self.sends = []  # (time.monotonic(), bytes of a body)
        self.pacer, self.versions = Pacer(), itertools.count(1)
        self.sockets, self.errors, self.listener = set(), [], None
        self.placeholder = port_placeholder()
        self.port = self.placeholder.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"
        self.start()

    def add(self, path, body, headers=None):
        """Serves bytes, a Generated or a file's Path at `path` (unescaped; with a query, for that
        query alone). Each call gives a new strong ETag. None in `headers` leaves a field out."""
        defaults = {"Content-Type": mimetypes.guess_type(path)[0] or "application/octet-stream",
                    "ETag": f'"v{next(self.versions)}"', "Last-Modified": LONG_AGO}
        body = FileBody(body) if isinstance(body, os.PathLike) else body
        self.resources[path] = Resource(body, defaults | (headers or {}))
        return self.resources[path]

    def answer(self, request):
        """The correct reply. A hook may change a request and ask again."""
        resource = (self.resources.get(urllib.parse.unquote(request.target)) or
                    self.resources.get(request.path))
        if not resource:
            return Reply(404, body=b"not found\n")
        if is_unmodified(request, resource.headers):
            return Reply(304, resource.headers | {"Content-Type": None})
        if self.ranges == "none":
            return Reply(200, dict(resource.headers), resource.body)
        field = request.headers["Range"]
        if (field and request.method == "GET" and range_applies(request, resource.headers) and
                not (self.ranges == "single" and "," in field)):
            spans = asked_ranges(field, len(resource.body))
            return partial_reply(resource, spans[:1] if self.ranges == "first" else spans)
        return Reply(200, {"Accept-Ranges": "bytes"} | resource.headers, resource.body)

    @property
    def bytes_sent(self):
        return sum(request.sent for request in self.requests)

    def bytes_between(self, start, end):
        """Sent between two readings of time.monotonic()."""
        return sum(count for moment, count in self.sends if start <= moment < end)

    @property
    def is_idle(self):
        return all(request.ended for request in self.requests)

    def clear_log(self):
        self.requests, self.sends = [], []

    def start(self):
        self.stopped = threading.Event()
        self.listener = socket.create_server(("127.0.0.1", self.port), backlog=1024)
        self.acceptor = threading.Thread(target=self.accept, daemon=True)
        self.acceptor.start()

    def stop(self):
        """Cuts every connection and refuses new ones, until start()."""
        if self.stopped.is_set():
            return
        self.stopped.set()
        self.listener.shutdown(socket.SHUT_RDWR)
        self.acceptor.join()
        self.listener.close()
        for peer in list(self.sockets):
            with contextlib.suppress(OSError):
                peer.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.stop()
        self.placeholder.close()
        if self.errors:
            raise self.errors[0]

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                peer, _ = self.listener.accept()
                self.sockets.add(peer)
                threading.Thread(target=Connection(self, peer).run, daemon=True).start()


class Connection:
    def __init__(self, origin, peer):
        self.origin, self.peer = origin, peer
        self.pacer, self.stopped = Pacer(), origin.stopped

    def run(self):
        try:
            self.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # A small buffer keeps what is logged as sent close to what the peer has taken.
            self.peer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 64 * KIB)
            with self.peer.makefile("rb") as self.reader:
                while (request := self.read_request()) and self.serve(request):
                    pass
        except OSError:
            pass
        except Exception as error:  # a hook's, or a malformed request: it fails the test
            self.origin.errors.append(error)
        finally:
            self.origin.sockets.discard(self.peer)
            self.peer.close()

    def read_request(self):
        line = self.reader.readline().decode("latin-1")
        if not line.endswith("\n"):
            return None
        method, target, _ = line.split(" ")
        headers = http.client.parse_headers(self.reader)
        if headers["Expect"]:
            self.peer.sendall(b"HTTP/1.1 100 Continue\r\n\r\n")
        body = self.reader.read(int(headers.get("Content-Length", 0)))
        return Request(method, target, headers, body, time.monotonic())

    def serve(self, request):
        """False if the connection is to close."""
        origin = self.origin
        origin.requests.append(request)
        try:
            self.stopped.wait(origin.latency)
            reply, hook = origin.answer(request), origin.hook
            return self.send(request, hook and hook(request, reply) or reply)
        finally:
            request.ended = time.monotonic()

    def send(self, request, reply):
        if reply.raw is not None:
            self.peer.sendall(reply.raw)
            return False
        request.status = reply.status
        pieces = [(0, len(reply.body))] if reply.pieces is None else reply.pieces
        length = sum(len(p) if isinstance(p, bytes) else p[1] - p[0] for p in pieces)
        has_body = reply.status not in (204, 304)
        framing = {"Transfer-Encoding": "chunked"} if reply.chunked else {"Content-Length": length}
        headers = {"Date": http_date()} | (framing if has_body else {}) | reply.headers
        self.send_head(reply.status, headers)
        if not has_body or request.method == "HEAD":
            return True
        for piece in pieces:
            if not self.send_piece(request, reply, piece):
                return False
        if not self.may_go_on(request, reply):
            return False
        if reply.chunked:
            self.peer.sendall(b"0\r\n\r\n")
        return reply.chunked or headers["Content-Length"] is not None

    def send_head(self, status, headers):
        lines = [f"HTTP/1.1 {status} {http.client.responses.get(status, 'Other')}"]
        for name, values in headers.items():
            lines += [f"{name}: {value}" for value in
                      (values if isinstance(values, list) else [values]) if value is not None]
        self.peer.sendall("\r\n".join([*lines, "", ""]).encode("latin-1"))

    def may_go_on(self, request, reply):
        while request.sent == reply.pause_after and not reply.resume.wait(0.1):
            if self.stopped.is_set():
                return False
        return request.sent != reply.cut_after

    def step(self, request, reply):
        """How much to send at once: 20 ms of the rate, and never past a cut or a pause."""
        rates = [rate for rate in (self.origin.rate, self.origin.connection_rate) if rate]
        marks = [mark - request.sent for mark in (reply.cut_after, reply.pause_after)
                 if mark and mark > request.sent]
        return min([64 * KIB, *marks, *(max(int(rate / 8 * 0.02), 256) for rate in rates)])

    def send_piece(self, request, reply, piece):
        origin = self.origin
        is_framing = isinstance(piece, bytes)
        source, (at, end) = (piece, (0, len(piece))) if is_framing else (reply.body, piece)
        span = [at, at]
        if not is_framing:
            request.spans.append(span)
        while at < end:
            if not self.may_go_on(request, reply):
                return False
            data = source[at:min(end, at + self.step(request, reply))]
            due = max(origin.pacer.due(len(data), origin.rate, not request.sent),
                      self.pacer.due(len(data), origin.connection_rate, not request.sent))
            if due:
                time.sleep(max(due - time.monotonic(), 0))
            at = span[1] = at + len(data)  # logged first, so that no reader is ahead of the log
            request.sent += len(data)
            origin.sends.append((time.monotonic(), len(data)))
            self.peer.sendall(b"%x\r\n%s\r\n" % (len(data), data) if reply.chunked else data)
        return True
