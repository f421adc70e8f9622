"""An HTTP client that sends targets and fields exactly as given, and two ways to wait."""
import concurrent.futures
import contextlib
import http.client
import json
import re
import socket
import time
import urllib.parse

TIMEOUT = 90


def wait_for(condition, timeout=TIMEOUT, what=None):
    """Returns the first true value of condition()."""
    deadline, pause = time.monotonic() + timeout, 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what or condition}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def in_parallel(function, arguments):
    """map(), with a thread for each argument."""
    arguments = list(arguments)
    with concurrent.futures.ThreadPoolExecutor(len(arguments)) as pool:
        return list(pool.map(function, arguments))


class Received(bytes):
    """Bytes that keep a failure's report short."""

    def __repr__(self):
        return repr(bytes(self)) if len(self) < 300 else f"<{len(self)} bytes: {self[:16]!r}...>"


class Stream:
    """A reply whose head has arrived, and whose body is read as the test pleases.

    `range` is the Range field less "bytes=", or (start, end) with the end left out as in a slice.
    `headers` is a dict or a list of pairs. `connection`, if given, is used and left open."""

    def __init__(self, base, target, headers=(), *, range=None, method="GET", body=None,
                 timeout=TIMEOUT, connection=None):
        self.owns_connection = connection is None
        kind = http.client.HTTPSConnection if "https:" in base else http.client.HTTPConnection
        self.connection = connection or kind(urllib.parse.urlsplit(base).netloc, timeout=timeout)
        fields = list(headers.items() if isinstance(headers, dict) else headers)
        if range is not None:
            spelled = range if isinstance(range, str) else f"{range[0]}-{range[1] - 1}"
            fields.append(("Range", f"bytes={spelled}"))
        if body is not None:
            fields.append(("Content-Length", str(len(body))))
        try:
            self.connection.putrequest(method, target, skip_accept_encoding=True,
                                       skip_host=any(name == "Host" for name, _ in fields))
            for name, value in fields:
                self.connection.putheader(name, value)
            self.connection.endheaders(body)
            self.reply = self.connection.getresponse()
        except BaseException:
            self.connection.close()
            raise
        self.status, self.headers = self.reply.status, self.reply.headers
        self.was_cut = False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def read(self, count=float("inf")):
        """`count` bytes, or fewer if the body ends. If it ends too soon, `was_cut` is set."""
        pieces = []
        try:
            while count > 0 and (piece := self.reply.read1(min(count, 1 << 18))):
                pieces.append(piece)
                count -= len(piece)
            self.was_cut |= count > 0 and bool(self.reply.length)
        except (http.client.IncompleteRead, ConnectionError):
            self.was_cut = True
        return Received(b"".join(pieces))

    def close(self):
        self.reply.close()
        if self.owns_connection:
            self.connection.close()

    def hang_up(self):
        """Waits for the server to close its side, which it does once it has finished with the
        request. Until then it may not have counted it, logged it or let go of its title."""
        if self.owns_connection and self.connection.sock:
            with contextlib.suppress(ConnectionError), self.connection.sock as peer:
                with contextlib.suppress(OSError):  # it has gone already
                    peer.shutdown(socket.SHUT_WR)
                while peer.recv(1 << 16):
                    pass


class Response:
    """A reply read to its end."""

    def __init__(self, stream):
        self.status, self.headers = stream.status, stream.headers
        self.body = stream.read()
        self.was_cut = stream.was_cut

    def __repr__(self):
        return f"<{self.status} [{self.cache_status}] {self.body!r}{' cut' * self.was_cut}>"

    @property
    def cache_status(self):
        return ", ".join(self.headers.get_all("Cache-Status", []))

    @property
    def is_hit(self):
        return bool(re.search(r"weir; ?hit[^,]*$", self.cache_status))

    def json(self):
        return json.loads(self.body)

    def parts(self):
        """The (offset, bytes) of each range in a 206, multipart or not."""
        boundary = self.headers.get_param("boundary")
        if not boundary:
            return [(int(re.match(r"bytes (\d+)-", self.headers["Content-Range"])[1]), self.body)]
        _, *parts, closing = (b"\r\n" + self.body).split(f"\r\n--{boundary}".encode())
        assert closing.startswith(b"--")
        found = []
        for head, _, content in (part.partition(b"\r\n\r\n") for part in parts):
            first, last = map(int, re.search(rb"Content-Range: bytes (\d+)-(\d+)/", head).groups())
            assert len(content) == last + 1 - first
            found.append((first, Received(content)))
        return found


def fetch(base, target, headers=(), *, may_be_cut=False, **options):
    """One whole exchange; takes Stream's arguments."""
    with Stream(base, target, headers, **options) as stream:
        response = Response(stream)
        stream.hang_up()
    assert may_be_cut or not response.was_cut, f"{target}: {response}"
    return response
