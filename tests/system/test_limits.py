"""Past each limit comes a quick, clear refusal, and the server goes on."""
import contextlib
import http.client
import resource
import socket
import threading
import time

import pytest

import videos
from harness import KIB, MIB, Generated, in_parallel, wait_for


@pytest.fixture(autouse=True)
def film(origin):
    return origin.add("/film", Generated(100 * KIB)).body


def connect(weir, source=None):
    """A source is bound only if it is given: that takes a port from every other test."""
    host, port = weir.address.split(":")
    return socket.create_connection((host, port), timeout=60, source_address=source and (source, 0))


def exchange(player, request):
    """The status of the reply to these bytes."""
    with contextlib.suppress(ConnectionError):  # a refusal may come before all is sent
        player.sendall(request)
    reply = http.client.HTTPResponse(player)
    reply.begin()
    reply.read()
    return reply.status


def status_of(weir, request, source=None):
    with connect(weir, source) as player:
        return exchange(player, request)


def request(target=b"/film", lines=b"", method=b"GET"):
    return b"%s %s HTTP/1.1\r\nHost: weir\r\n%s\r\n" % (method, target, lines)


def await_closing(player):
    with contextlib.suppress(ConnectionError):
        while player.recv(MIB):
            pass


def test_the_size_of_a_head(origin, weir, film):
    weir.start()
    assert weir.get("/film?" + "q" * 8 * KIB, {"Cookie": "c" * 8 * KIB}).body == film
    assert weir.get("/film?" + "q" * 17 * KIB).status == 414
    assert weir.get("/film", {"Cookie": "c" * 25 * KIB}).status == 431
    assert status_of(weir, request(lines=b"A: 1\r\n" * 300)) == 431


def test_the_heads_of_both_directions_share_a_limit(origin, weir):
    origin.add("/large", b"large", {"X-Large": "x" * 20 * KIB})
    weir.start()
    for _ in "cold", "warm":
        assert weir.get("/large", {"X-Large": "x" * 9 * KIB}).body == b"large"
    refusal = weir.get("/large", {"X-Large": "x" * 20 * KIB})
    assert refusal.status == 431 and b"together" in refusal.body


def test_malformed_requests_reach_no_origin(origin, weir):
    weir.start()
    for malformed in (request(b"film"), request(b"/a\x01b"), request(b"/a#b"),
                      request(lines=b"Bad Name: 1\r\n"), request(lines=b"A: 1\rB: 2\r\n"),
                      request(lines=b"Content-Length: x\r\n", method=b"POST")):
        assert status_of(weir, malformed) == 400, malformed
    assert status_of(weir, request(method=b"G\x01T")) == 405
    assert not origin.requests


def test_ranges_in_one_request(weir, film):
    spans = [f"{start}-{start}" for start in range(0, 130, 2)]
    weir.start()
    for _ in "cold", "warm":
        refusal = weir.get("/film", range=",".join(spans))
        assert refusal.status == 416 and b"64" in refusal.body
        assert weir.get("/film", range=",".join(spans[:64])).parts() == [
            (start, film[start:start + 1]) for start in range(0, 128, 2)]


def test_the_size_of_a_requests_body(origin, weir):
    weir.start().get("/film", method="PUT", body=bytes(8 * MIB))
    assert len(origin.requests[0].body) == 8 * MIB
    announced = request(lines=b"Content-Length: %d\r\n" % (8 * MIB + 1), method=b"PUT")
    assert status_of(weir, announced) == 413
    chunked = request(lines=b"Transfer-Encoding: chunked\r\n", method=b"PUT")
    assert status_of(weir, chunked + b"900000\r\n" + bytes(9 * MIB) + b"\r\n0\r\n\r\n") == 413
    assert len(origin.requests) == 1


@pytest.mark.parametrize("limit, for_another_client", [("max_connections", 503),
                                                       ("max_client_connections", 200)])
def test_connections(weir, limit, for_another_client):
    weir.start(**{limit: 4})
    with contextlib.ExitStack() as stack:
        players = [stack.enter_context(connect(weir)) for _ in range(4)]
        wait_for(lambda: weir.status()["connections"] == 4)
        assert status_of(weir, request()) == 503
        assert status_of(weir, request(), source="127.0.0.2") == for_another_client
        assert [exchange(player, request()) for player in players] == [200] * 4
    wait_for(lambda: status_of(weir, request()) == 200)


@pytest.mark.parametrize("count", [128, 256, 300])
def test_many_requests_at_one_instant_are_all_answered(weir, count):
    weir.start(threads=1, header_timeout="5m").get("/film")
    with contextlib.ExitStack() as stack:
        players = [stack.enter_context(connect(weir)) for _ in range(count)]
        for player in players:
            player.sendall(request(lines=b"Range: bytes=0-0\r\n"))
        assert {exchange(player, b"") for player in players} == {206}


def test_ten_thousand_idle_connections_hold_up_nobody(weir, film):
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most_files < 14000:
        pytest.skip("the limit on open files is too low")
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    weir.start(max_client_connections=16384, header_timeout="5m").get("/film")
    with contextlib.ExitStack() as stack:
        players = [stack.enter_context(connect(weir)) for _ in range(10000)]
        assert weir.get("/film").body == film
        assert {exchange(player, request(lines=b"Range: bytes=0-0\r\n"))
                for player in players[::100]} == {206}


def test_a_head_that_trickles_in_is_cut_off(weir):
    def trickle(has_asked_before):
        with connect(weir) as player, pytest.raises(ConnectionError):
            assert not has_asked_before or exchange(player, request()) == 200
            player.sendall(b"GET /film HTTP/1.1\r\n")
            for _ in range(300):
                player.sendall(b"A")
                time.sleep(0.05)

    weir.start(header_timeout="1s")
    in_parallel(trickle, [False, True])


def test_idle_and_stuck_players_are_let_go(origin, weir):
    origin.add("/large", Generated(256 * MIB))
    weir.start(idle_timeout="3s")
    with connect(weir) as idle:
        assert exchange(idle, request()) == 200
        with connect(weir) as stuck:
            stuck.sendall(request(b"/large"))
            wait_for(lambda: len(origin.requests) > 1)
            wait_for(lambda: weir.status()["connections"] == weir.status()["streams"] == 0)
            await_closing(idle)
            await_closing(stuck)


def test_a_player_that_leaves_while_it_waits_is_noticed(origin, weir):
    origin.latency = 600
    with connect(weir.start(origin_timeout="1h")) as player:
        player.sendall(request())
        wait_for(lambda: origin.requests)
    wait_for(lambda: weir.status()["connections"] == weir.status()["streams"] == 0)


def test_running_out_of_descriptors_spoils_nothing(origin, weir):
    def read(seed):
        with contextlib.suppress(ConnectionError):
            response = weir.get(f"/{seed}", may_be_cut=True)
            assert response.status >= 500 or response.body == films[seed][:len(response.body)]

    films = [origin.add(f"/{seed}", Generated(300 * KIB, seed)).body for seed in range(80)]
    origin.latency = 0.1
    weir.wrapper = ["prlimit", "--nofile=96"]
    weir.start(threads=2)
    in_parallel(read, range(80))
    origin.latency = 0
    for seed, body in enumerate(films):
        assert weir.get(f"/{seed}").body == body
    assert weir.counter("damaged_segments") == 0


@pytest.mark.parametrize("body", [b"", b"small"])
def test_objects_in_the_catalog(origin, weir, body):
    origin.add("/small", body)
    weir.start(max_objects=10)
    for number in range(40):
        assert weir.get(f"/small?{number}").body == body
    wait_for(lambda: weir.status()["titles"] <= 10)
    assert 0 < weir.restart().status()["titles"] <= 10


@pytest.mark.slow
def test_a_title_with_too_many_frames_is_served_as_plain_bytes(origin, weir):
    count = 4_000_001
    table = (videos.box("stsc", videos.words(0, 1, 1, count, 1)) +
             videos.box("stsz", videos.words(0, 1, count)))

    def head(offset):
        return videos.mp4_head(table + videos.box("stco", videos.words(0, 1, offset)), count, count)

    long = origin.add("/long", head(len(head(0))) + bytes(count))
    assert weir.start().get("/long").body == long.body
    wait_for(lambda: "4000000 frames" in weir.title("/long")["reason"], timeout=120)
    assert weir.title("/long")["state"] == "plain"


def test_players_that_leave_hold_only_so_many_connections_to_the_origin(origin, weir):
    answered = threading.Event()
    origin.hook = lambda *_: answered.wait(60) and None
    before = weir.start(origin_timeout="5m", threads=1).descriptors()
    for number in range(320):
        with connect(weir) as player:
            player.sendall(request(b"/film?%d" % number))
            wait_for(lambda: len(origin.requests) > number)
    wait_for(lambda: weir.descriptors() < before + 280)
    answered.set()
