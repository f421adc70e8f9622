"""The ways in which players really read: probes, seeks, aborts, crowds and odd names."""
import http.client
import json
import random
import threading
import time
import urllib.parse

import pytest

import videos
from harness import GIB, KIB, MIB, Generated, in_parallel, wait_for

# What the kernel may have taken of one reply when weir abandons it. weir's own count leaves that
# out. On a busy machine it finds the link scarce, and abandons many.
IN_FLIGHT = 6 * MIB


def hold_back(origin, after):
    """The next reply waits after so many bytes, until the returned function is called."""
    resume = threading.Event()

    def pause(request, reply):
        origin.hook, reply.pause_after, reply.resume = None, after, resume

    origin.hook = pause
    return resume.set


def fetched_twice(origin):
    """How many bytes the origin has sent more than once."""
    total = reached = 0
    for start, end in sorted(span for request in origin.requests for span in request.spans):
        total += max(min(end, reached) - start, 0)
        reached = max(reached, end)
    return total


def test_every_form_of_range_cold_and_warm(origin, weir):
    size = 3 * MIB
    forms = {"0-1": [(0, 2)], "0-": [(0, size)], "-500": [(size - 500, size)],
             f"-{size + 1}": [(0, size)], f"5-{size * 9}": [(5, size)],
             f"{size - 1}-": [(size - 1, size)], f"{size}-,3-4": [(3, 5)],
             "2500000-2500009,0-9,-1": [(2500000, 2500010), (0, 10), (size - 1, size)],
             "0-99,50-199": [(0, 200)]}
    weir.start()
    for number, (form, spans) in enumerate(forms.items()):
        film = origin.add(f"/{number}", Generated(size, number))
        for _ in "cold", "warm":
            response = weir.get(f"/{number}", range=form)
            assert response.status == 206, form
            assert response.parts() == [(start, film.body[start:end]) for start, end in spans], form
        assert response.is_hit, form


@pytest.mark.parametrize("warm", [False, True])
def test_ranges_that_select_nothing_or_make_no_sense(origin, weir, warm):
    def get(body, **options):
        path = f"/{len(origin.resources)}"
        origin.add(path, body)
        if warm:
            weir.get(path)
        return weir.get(path, **options)

    weir.start()
    for form in "10-", "-0", "99999999999999999999999-":
        response = get(b"0123456789", range=form)
        assert (response.status, response.headers["Content-Range"]) == (416, "bytes */10"), form
    for form in "5-4", "x", "-":
        response = get(b"0123456789", range=form)
        assert (response.status, response.body) == (200, b"0123456789"), form
    assert get(b"", range="0-").status == 416
    empty = get(b"")
    assert (empty.status, empty.headers["Content-Length"]) == (200, "0")


def test_head_tells_what_get_would_and_keeps_the_connection(origin, weir):
    film = origin.add("/film.mp4", Generated(64 * MIB))
    connection = http.client.HTTPConnection(weir.start().address, timeout=60)
    for _ in "cold", "warm":
        head = weir.get("/film.mp4", method="HEAD", connection=connection)
        assert (head.status, head.headers["Content-Length"]) == (200, str(64 * MIB))
        assert (head.headers["ETag"], head.headers["Accept-Ranges"]) == (
            film.headers["ETag"], "bytes")
        socket = connection.sock
        assert weir.get("/film.mp4", range="0-9", connection=connection).body == film.body[:10]
        assert socket and connection.sock is socket
    assert origin.bytes_sent < 16 * MIB


def test_a_probe_waits_for_no_more_than_its_own_bytes(origin, weir):
    film = origin.add("/film", Generated(8 * MIB))
    hold_back(origin, 2)
    assert weir.start(origin_timeout="1h").get("/film", range="0-1").body == film.body[:2]


def test_the_tail_does_not_wait_for_the_middle(origin, weir):
    film = origin.add("/film", videos.clip("moov-last.mp4"))
    resume = hold_back(origin, 4 * KIB)
    with weir.start(origin_timeout="1h").open("/film", range="0-") as start:
        assert start.read(4 * KIB) == film.body[:4 * KIB]
    assert weir.get("/film", range=f"{len(film.body) - 5000}-").body == film.body[-5000:]
    resume()
    assert weir.get("/film", range="0-").body == film.body


def test_seeks_between_two_far_places_fetch_nothing_twice(origin, weir, is_quiet):
    film = origin.add("/film", Generated(GIB))
    weir.start()
    for seek in range(100):
        start = seek % 2 * 700 * MIB + seek // 2 * 64 * KIB
        with weir.open("/film", range=f"{start}-") as reader:
            assert reader.read(64 * KIB) == film.body[start:start + 64 * KIB]
    wait_for(lambda: origin.is_idle)
    wait_for(lambda: weir.counter("origin_bytes") == sum(
        end - start for start, end in weir.title("/film")["extents"]))
    assert not is_quiet or fetched_twice(origin) <= IN_FLIGHT


def test_aborted_requests_cost_what_was_read_and_one_read_ahead(origin, weir, is_quiet):
    film, count = origin.add("/film", videos.steady(8e6, 600)), 200
    log = weir.folder / "access.log"
    weir.start(cutoff="1M", read_ahead="20s", access_log=log, access_log_format="json")
    for start in range(0, count * MIB, MIB):
        with weir.open("/film", range=f"{start}-") as reader:
            assert reader.read(MIB) == film.body[start:start + MIB]
    wait_for(lambda: log.read_text().count("\n") == count and origin.is_idle)
    # To weir, what a player's socket has taken has been read.
    furthest = max(line["offset"] + line["bytes"]
                   for line in map(json.loads, log.read_text().splitlines()))
    assert weir.counter("origin_bytes") <= furthest + 20e6 + MIB  # the last is a piece
    assert not is_quiet or origin.bytes_sent <= weir.counter("origin_bytes") + 2 * IN_FLIGHT


def test_a_small_range_does_not_queue_behind_a_big_fill(origin, weir):
    film = origin.add("/film", Generated(64 * MIB))
    connection = http.client.HTTPConnection(weir.start(origin_timeout="1h").address, timeout=60)
    hold_back(origin, 100 * KIB)
    with weir.open("/film") as big:
        big.read(100 * KIB)
        for start in 10, 40 * MIB, 5 * MIB, MIB:
            small = weir.get("/film", range=(start, start + 100), connection=connection)
            assert small.body == film.body[start:start + 100]


def test_offsets_past_32_bits_are_exact_across_a_restart(origin, weir):
    film = origin.add("/film", Generated(5 * GIB))
    weir.start()
    for warm in False, True:
        for edge in 1 << 31, 1 << 32, 5 * GIB - 100 * KIB:
            start, end = edge - 100 * KIB, edge + 100 * KIB
            response = weir.get("/film", range=(start, end))
            assert response.headers["Content-Range"] == f"bytes {start}-{end - 1}/{5 * GIB}"
            assert response.body == film.body[start:end] and response.is_hit == warm
        weir.restart()


def test_video_is_recognised_by_its_content(origin, weir):
    film = origin.add("/download", videos.clip("film.mkv"), {"Content-Type": "text/plain"})
    response = weir.start().get("/download")
    assert (response.body, response.headers["Content-Type"]) == (film.body, "text/plain")
    wait_for(lambda: weir.title("/download")["state"] == "staged")
    assert weir.title("/download")["format"] == "matroska"


def test_odd_paths_reach_the_origin_unchanged_and_name_no_file(origin, weir):
    targets = ["/a%20b", "/a+b", "/a%2Bb", "/a%2Fb", "/a/b", "/a//b", "/a/./b", "/caf%c3%a9",
               "/" + urllib.parse.quote("映画/фильм"), "/" + "n" * 1000, "/a%00b", "/100%", "/a;b=c",
               "/A/B", "/a/b?", "/a/b?x=%2f+y&x", "/%7Euser"]
    origin.hook = lambda request, reply: type(reply)(
        200, {"Cache-Control": "max-age=600"}, request.target.encode())
    weir.start()
    for warm in False, True:
        for target in targets:
            response = weir.get(target)
            assert (response.body, response.is_hit) == (target.encode(), warm)
        weir.restart()
    assert {len(path.name) for path in weir.segments()} == {16}


def test_twenty_players_share_one_fetch_though_the_first_leaves(origin, weir):
    film = origin.add("/film", Generated(MIB))
    origin.latency, resume = 0.3, hold_back(origin, 50 * KIB)
    weir.start(cutoff="64k")  # which the paused reply still meets, so no second connection opens
    first, *others = in_parallel(lambda _: weir.open("/film"), range(20))
    for reader in first, *others:
        assert reader.read(50 * KIB) == film.body[:50 * KIB]
    first.close()
    resume()
    assert all(in_parallel(lambda reader: reader.read() == film.body[50 * KIB:], others))
    assert origin.bytes_sent == MIB and len(origin.requests) <= 2


def test_those_who_wait_on_a_first_reader_survive_its_leaving(origin, weir):
    film, origin.latency = origin.add("/film", Generated(MIB)), 0.5
    first = http.client.HTTPConnection(weir.start().address)
    first.request("GET", "/film")
    wait_for(lambda: origin.requests)
    second = http.client.HTTPConnection(weir.address, timeout=60)
    second.request("GET", "/film")
    first.close()
    assert second.getresponse().read() == film.body


def test_two_titles_larger_than_the_cache_both_finish_within_the_quota(origin, weir):
    films = [origin.add(f"/{seed}", videos.steady(8e6, 12, seed)) for seed in range(2)]
    weir.start(cache_size="8M", buffer_size="8M", link="1G", cutoff="1M")
    for _ in "cold", "warm":
        with weir.open("/0") as first, weir.open("/1") as second:
            for at in range(0, len(films[0].body), MIB):
                assert first.read(MIB) == films[0].body[at:at + MIB]
                assert second.read(MIB) == films[1].body[at:at + MIB]
                assert weir.disk_used() <= 8 * MIB
        weir.settle()
        assert 0 < weir.disk_used() <= 8 * MIB


def assert_nothing_held(weir):
    weir.settle()
    assert weir.title("/film") is None
    wait_for(lambda: not weir.segments(), what="its segments to go")


def test_a_purge_takes_every_piece_of_a_title(origin, weir):
    origin.add("/film", Generated(GIB))
    weir.start()
    for start in random.Random(1).sample(range(GIB - KIB), 5):
        weir.hold("/film", range=(start, start + KIB))
    assert len(weir.segments()) >= 5
    weir.api("purge", {"paths": ["/film"]})
    assert_nothing_held(weir)
    weir.kill()
    assert_nothing_held(weir.start())


@pytest.mark.parametrize("paused_after", [0, 100 * KIB])
def test_a_purge_during_a_fill_leaves_nothing_to_come_back(origin, weir, paused_after):
    def read(_):
        return weir.get("/film", may_be_cut=True)

    def purge(_):
        wait_for(lambda: origin.requests and origin.bytes_sent >= paused_after)
        weir.api("purge", {"paths": ["/film"]})
        resume()

    film = origin.add("/film", Generated(8 * MIB))
    resume = hold_back(origin, paused_after)
    weir.start()
    response, _ = in_parallel(lambda act: act(None), [read, purge])
    assert response.status == 200 and response.body == film.body[:len(response.body)]
    assert_nothing_held(weir)
    assert_nothing_held(weir.restart())


def test_a_purge_during_a_read_spoils_no_byte(origin, weir):
    film = origin.add("/film", Generated(24 * MIB))
    weir.start().hold("/film")
    with weir.open("/film") as reader:
        begun = reader.read(KIB)
        weir.api("purge", {"paths": ["/film"]})
        assert begun + reader.read() == film.body
    assert_nothing_held(weir)


def test_several_connections_fill_a_cutoff_that_one_cannot(origin, weir, is_quiet):
    def rate_of_last_second():
        assert reader.read(100 * KIB)
        return 8 * origin.bytes_between(time.monotonic() - 1, time.monotonic())

    origin.add("/film", videos.steady(4e6, 60))
    weir.start(cutoff="4M", spare="drop").api("stage", {"paths": ["/film"]})
    wait_for(lambda: (weir.title("/film") or {}).get("state") == "staged")
    weir.restart()
    origin.clear_log()
    origin.connection_rate = 1e6
    with weir.open("/film") as reader:
        wait_for(lambda: rate_of_last_second() > (3.6e6 if is_quiet else 2e6))
