"""Origins that misbehave. Whatever they do, a player gets the right bytes or a clear failure."""
import itertools
import time

import pytest

from harness import KIB, MIB, Generated, Reply, fetch, in_parallel, wait_for

SIZE = 24 * MIB
NEAR, FAR = (100, 5000), (20 * MIB + 1, 20 * MIB + 70000)
ACROSS = (0, 21 * MIB)


def assert_range(weir, body, span, path="/film"):
    response = weir.get(path, range=span)
    assert response.status == 206
    assert response.headers["Content-Range"] == f"bytes {span[0]}-{span[1] - 1}/{len(body)}"
    assert response.body == body[span[0]:span[1]]
    return response


def answer_as_if(origin, request, **fields):
    """The reply to a request with these fields changed; None removes one."""
    for name, value in fields.items():
        del request.headers[name.replace("_", "-")]
        if value:
            request.headers[name.replace("_", "-")] = value
    return origin.answer(request)


@pytest.mark.parametrize("ranges", [[None], ["asked", None], [None, "asked"], ["bytes=0-"],
                                    ["asked", "bytes=7-"]], ids=str)
def test_an_origin_that_ignores_ranges_still_gives_exact_ones(origin, weir, ranges):
    film, turns = origin.add("/film", Generated(SIZE)), itertools.cycle(ranges)
    origin.hook = lambda request, reply: (
        reply if (turn := next(turns)) == "asked" else answer_as_if(origin, request, Range=turn))
    weir.start()
    for span in FAR, NEAR, (9 * MIB, 9 * MIB + 1), FAR, ACROSS:
        assert_range(weir, film.body, span)


def test_a_title_without_ranges_is_held_as_a_prefix_and_says_why(origin, weir):
    origin.ranges = "none"
    film = origin.add("/film", Generated(SIZE))
    weir.start()
    assert_range(weir, film.body, FAR)
    weir.settle()
    title = weir.title("/film")
    assert "range" in title["reason"].lower()
    assert [start for start, _ in title["extents"]] == [0]
    assert assert_range(weir, film.body, NEAR).is_hit


@pytest.mark.parametrize("fields", [{"ETag": None, "Last-Modified": None},
                                    {"Cache-Control": "private"}], ids=["unvalidated", "private"])
@pytest.mark.parametrize("link", [None, "1G"])
def test_what_cannot_be_joined_still_comes_in_the_ranges_asked_for(origin, weir, fields, link):
    film = origin.add("/film", Generated(SIZE), fields)
    weir.start(link=link)
    for span in FAR, ACROSS, NEAR:
        assert_range(weir, film.body, span)
    assert weir.get("/film", range="-5,0-4").parts() == [(SIZE - 5, film.body[-5:]),
                                                         (0, film.body[:5])]


def test_ranges_that_come_shorter_than_asked_are_continued(origin, weir):
    def shorten(request, reply):
        start = reply.pieces[0][0] if reply.pieces else 0
        return answer_as_if(origin, request, Range=f"bytes={start}-{start + 300 * KIB}")

    film, origin.hook = origin.add("/film", Generated(5 * MIB)), shorten
    assert weir.start().get("/film").body == film.body


def test_a_range_from_elsewhere_is_never_passed_off(origin, weir):
    origin.add("/film", Generated(SIZE))
    origin.hook = lambda request, reply: answer_as_if(origin, request, Range="bytes=-10")
    assert weir.start().get("/film", range=FAR).status == 502
    assert len(origin.requests) < 10


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("is_partly_held", [False, True])
def test_a_part_with_status_200_is_not_taken_for_the_whole(origin, weir, chunked, is_partly_held):
    def mislabel(request, reply):
        reply.status, reply.chunked = 200, chunked

    film = origin.add("/film", Generated(4 * MIB), {"Cache-Control": "max-age=600"})
    weir.start(link="100M")  # so that weir asks for ranges of its own
    if is_partly_held:
        weir.hold("/film", range=NEAR)
    origin.hook = mislabel
    assert weir.get("/film").body == film.body


@pytest.mark.parametrize("honours_if_range", [True, False])
@pytest.mark.parametrize("new_size", [SIZE, SIZE - MIB, MIB, SIZE + 1])
def test_versions_are_never_joined(origin, weir, new_size, honours_if_range):
    old = origin.add("/film", Generated(SIZE))
    if not honours_if_range:
        origin.hook = lambda request, reply: answer_as_if(origin, request, If_Range=None)
    weir.start().hold("/film", range=(0, 2 * MIB))
    old_segments = set(weir.segments())
    new = origin.add("/film", Generated(new_size, seed=1))

    first = weir.get("/film", may_be_cut=True)
    assert first.body == (old.body[:len(first.body)] if first.was_cut else new.body)
    assert weir.hold("/film").body == new.body
    assert old_segments
    wait_for(lambda: old_segments.isdisjoint(weir.segments()), what="the old version to go")
    assert weir.counter("replaced_titles") == 1


def test_a_new_length_is_a_new_version_whatever_the_tag_says(origin, weir):
    old = origin.add("/film", Generated(SIZE), {"ETag": '"same"'})
    weir.start().hold("/film", range=NEAR)
    new = origin.add("/film", Generated(SIZE + 1, seed=1), {"ETag": '"same"'})
    first = weir.get("/film", may_be_cut=True)
    assert first.body == (old.body[:len(first.body)] if first.was_cut else new.body)
    assert weir.get("/film").body == new.body


def make_farm(origin):
    tags = itertools.count()

    def answer(request, reply):
        origin.resources["/film"].headers["ETag"] = f'"server-{next(tags)}"'
        return origin.answer(request)

    origin.hook = answer
    return origin.add("/film", Generated(SIZE))


def test_tags_that_differ_in_every_reply_cause_no_loop(origin, weir):
    film = make_farm(origin)
    weir.start()
    for span in NEAR, FAR, ACROSS, ACROSS:
        response = weir.get("/film", range=span, may_be_cut=True)
        assert response.status == 206
        assert response.body == film.body[span[0]:span[0] + len(response.body)]
    wait_for(lambda: origin.is_idle)
    assert len(origin.requests) < 30


def test_a_farm_is_cached_by_date_and_length_when_the_admin_says_so(origin, weir):
    film = make_farm(origin)
    weir.start(validator="date")
    for span in NEAR, FAR, ACROSS:
        assert_range(weir, film.body, span)
    assert assert_range(weir, film.body, ACROSS).is_hit
    assert weir.counter("replaced_titles") == 0


@pytest.mark.parametrize("tag", ['W/"weak"', None])
def test_a_date_joins_ranges_where_no_strong_tag_does(origin, weir, tag):
    film = origin.add("/film", Generated(SIZE), {"ETag": tag})
    weir.start()
    for span in NEAR, FAR, ACROSS:
        assert_range(weir, film.body, span)
    assert assert_range(weir, film.body, ACROSS).is_hit
    assert {request.headers["If-Range"] for request in origin.requests} == {
        None, None if tag else film.headers["Last-Modified"]}


@pytest.mark.parametrize("tag", ['W/"weak"', None])
def test_without_a_strong_validator_ranges_are_not_joined(origin, weir, tag):
    fields = {"ETag": tag, "Last-Modified": None, "Cache-Control": "max-age=600"}
    old = origin.add("/film", Generated(SIZE), fields)
    weir.start().hold("/film", range=NEAR)
    new = origin.add("/film", Generated(SIZE, seed=1), fields)
    assert weir.get("/film").body in (old.body, new.body)
    assert not any(request.headers["If-Range"] for request in origin.requests)


def test_without_a_validator_a_dropped_body_is_not_resumed(origin, weir):
    fields = {"ETag": None, "Last-Modified": None, "Cache-Control": "max-age=600"}
    old = origin.add("/film", Generated(MIB), fields)

    def drop_and_replace(request, reply):
        origin.hook, reply.cut_after = None, 300 * KIB
        origin.add("/film", Generated(MIB, seed=1), fields)

    origin.hook = drop_and_replace
    first = weir.start().get("/film", may_be_cut=True)
    assert first.was_cut and first.body == old.body[:len(first.body)]
    assert weir.get("/film").body == Generated(MIB, seed=1)


def test_paths_declared_immutable_need_no_validator(origin, weir):
    film = origin.add("/fixed/film", Generated(SIZE), {"ETag": None, "Last-Modified": None})
    weir.start(immutable="/fixed/")
    for span in NEAR, FAR, ACROSS:
        assert_range(weir, film.body, span, "/fixed/film")
    assert assert_range(weir, film.body, FAR, "/fixed/film").is_hit


def test_a_weak_tag_in_a_players_if_range_gets_the_whole(origin, weir):
    film = origin.add("/film", Generated(MIB), {"ETag": 'W/"weak"'})
    weir.start()
    for _ in "cold", "warm":
        response = weir.get("/film", {"If-Range": 'W/"weak"'}, range=NEAR)
        assert (response.status, response.body) == (200, film.body)


def redirect(origin, location, status=302, **fields):
    origin.hook = lambda request, reply: (
        Reply(status, {"Location": location} | fields) if request.path == "/film" else reply)


@pytest.mark.parametrize("status", [301, 302, 307])
def test_a_redirect_is_followed_with_the_range(origin, weir, status):
    film = origin.add("/moved/film", Generated(SIZE))
    redirect(origin, "moved/film", status)
    weir.start()
    for span in FAR, NEAR:
        assert_range(weir, film.body, span)
    assert origin.bytes_sent < SIZE and assert_range(weir, film.body, NEAR).is_hit


def test_a_redirect_of_a_later_hole_is_checked_again(origin, weir):
    film = origin.add("/film", Generated(SIZE))
    origin.add("/copy", film.body, film.headers)
    other = origin.add("/other", Generated(SIZE, seed=1))
    weir.start().hold("/film", range=NEAR)
    redirect(origin, "/copy")
    assert_range(weir, film.body, FAR)
    redirect(origin, "/other")
    response = weir.get("/film", may_be_cut=True)
    assert response.body == (film.body[:len(response.body)] if response.was_cut else other.body)


@pytest.mark.parametrize("fields, default_ttl", [({}, 0), ({"Cache-Control": "max-age=0"}, 60),
                                                 ({"Cache-Control": "no-store"}, 60)], ids=str)
def test_what_a_redirect_leads_to_is_fresh_no_longer_than_it(origin, weir, fields, default_ttl):
    weir.start(default_ttl=default_ttl)
    for version in "/1", "/2":
        origin.add(version, version.encode(), {"Cache-Control": "max-age=999999, immutable"})
        redirect(origin, version, **fields)
        assert weir.get("/film").body == weir.get("/film").body == version.encode()
        assert origin.requests[-1].status == 304


def test_a_redirect_loop_ends(origin, weir):
    redirect(origin, "/film")
    assert weir.start().get("/film").status == 502
    assert len(origin.requests) == 6
    assert "too many redirects" in weir.log


def test_a_redirect_to_a_host_or_scheme_not_allowed_goes_to_the_player(origin, make_origin, weir,
                                                                       tmp_path):
    other, private = make_origin(), tmp_path / "private"
    private.write_text("private")
    weir.start()
    for location in f"{other.url}/film", private.as_uri(), f"ftp://{origin.address}/film":
        redirect(origin, location)
        response = weir.get("/film")
        assert (response.status, response.headers["Location"], response.body) == (
            302, location, b"")
    assert not other.requests


def test_credentials_stay_with_their_host(origin, make_origin, weir):
    other = make_origin()
    film = other.add("/film", Generated(MIB))
    redirect(origin, f"{other.url}/film")
    weir.start(redirect_hosts=other.address, origin_header="X-Key: secret-of-admin")
    viewer = {"Authorization": "Bearer secret", "Cookie": "a=secret", "X-Token": "secret"}
    assert weir.get("/film", viewer, range=NEAR).body == film.body[NEAR[0]:NEAR[1]]
    assert str(origin.requests[0].headers).count("secret") == 4
    assert not any("secret" in str(request.headers) for request in other.requests)


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_is_obeyed(origin, weir, status):
    film = origin.add("/film", Generated(MIB))
    origin.hook = lambda request, reply: (
        Reply(status, {"Retry-After": 1}) if len(origin.requests) == 1 else reply)
    assert weir.start().get("/film").body == film.body
    assert origin.requests[1].time - origin.requests[0].time > 0.95


def test_retries_back_off_and_end(origin, weir):
    origin.hook = lambda request, reply: Reply(503, body=b"busy")
    assert weir.start().get("/film").status == 503
    times = [request.time for request in origin.requests]
    assert len(times) == 4 and times[-1] - times[0] > 0.3
    assert weir.log.count("is failing: it answers with status 503") == 1


def refusing_one_in(count):
    """It counts replies. Requests that come together would all see one length of the log."""
    turns = itertools.count()
    return lambda request, reply: reply if next(turns) % count else Reply(503)


def test_a_far_origin_that_refuses_now_and_then_costs_no_byte_twice(origin, weir):
    film, origin.latency = origin.add("/film", Generated(SIZE)), 0.15
    origin.hook = refusing_one_in(3)
    assert_range(weir.start(), film.body, NEAR)
    assert weir.get("/film").body == film.body
    assert sum(request.status == 503 for request in origin.requests) > 1
    assert origin.bytes_sent < 1.1 * SIZE


@pytest.mark.slow
@pytest.mark.parametrize("after_probe", [False, True])
def test_a_cold_read_is_within_a_tenth_of_a_direct_one(origin, weir, after_probe):
    def seconds(base):
        began = time.monotonic()
        assert fetch(base, "/film").body == film.body
        return time.monotonic() - began

    film, origin.latency, origin.rate = origin.add("/film", Generated(64 * MIB)), 0.15, 50e6
    direct = seconds(origin.url)
    origin.clear_log()
    origin.hook = refusing_one_in(5)
    weir.start()
    if after_probe:
        weir.get("/film", range="0-1")
    through = seconds(weir.url)
    print(f"direct {direct:.2f} s, through weir {through:.2f} s, {len(origin.requests)} requests")
    assert through < 1.1 * direct


def test_a_dropped_connection_is_resumed_from_that_byte(origin, weir):
    film = origin.add("/film", Generated(3 * MIB))
    origin.hook = lambda request, reply: setattr(reply, "cut_after", 250001)
    assert weir.start().get("/film").body == film.body
    assert origin.bytes_sent == len(film.body)
    assert weir.log.count("is failing") == 1


@pytest.mark.parametrize("ending", ["cut", "short", "empty"])
def test_an_origin_that_starts_again_and_gets_no_further_is_given_up_on(origin, weir, ending):
    def start_again(request, reply):
        if ending == "cut":
            reply.cut_after = 100 * KIB
        else:
            reply.chunked, reply.pieces = True, [(0, 100 * KIB)] if ending == "short" else []

    film = origin.add("/film", Generated(SIZE), {"Cache-Control": "max-age=600"})
    weir.start(origin_timeout="2s").hold("/film", range=NEAR)
    origin.ranges, origin.hook = "none", start_again
    response = weir.get("/film", range=(NEAR[0], MIB), may_be_cut=True)
    assert NEAR[0] + len(response.body) <= 100 * KIB
    assert response.body == film.body[NEAR[0]:NEAR[0] + len(response.body)]
    assert len(origin.requests) < 20


def test_a_body_that_falls_silent_is_resumed(origin, weir):
    def fall_silent(request, reply):
        origin.hook, reply.pause_after = None, 1000

    film, origin.hook = origin.add("/film", Generated(MIB)), fall_silent
    assert weir.start(origin_timeout="3s").get("/film").body == film.body


def test_a_silent_origin_is_a_timeout(origin, weir):
    origin.latency = 600
    assert weir.start(origin_timeout="1s").get("/film").status == 504
    assert "no answer for 1 s" in weir.log


@pytest.mark.parametrize("raw", [
    b"",
    b"SSH-2.0-something\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Le",
    b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nabc",
    b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nxyz\r\n",
    b"HTTP/1.1 200 OK\r\nX: " + b"x" * 70000 + b"\r\nContent-Length: 1\r\n\r\na",
    b"HTTP/1.1 206 Partial Content\r\nContent-Length: 3\r\n\r\nabc",
    b"HTTP/1.1 206 Partial Content\r\nContent-Range: bytes 0-9/3\r\nContent-Length: 3\r\n\r\nabc",
    b"HTTP/1.1 304 Not Modified\r\n\r\n",
], ids=lambda raw: repr(raw[9:70]))
def test_nonsense_is_a_bad_gateway_and_is_not_kept(origin, weir, raw):
    origin.add("/film", b"sense")
    origin.hook = lambda request, reply: Reply(raw=raw)
    assert weir.start().get("/film").status == 502
    origin.hook = None
    assert weir.get("/film").body == b"sense"


def stream_without_length(origin, **script):
    """Every request gets the same chunked Reply, which is returned."""
    reply = Reply(200, {"ETag": '"live"', "Cache-Control": "max-age=600"}, Generated(3 * MIB),
                  chunked=True, **script)
    origin.hook = lambda request, _: reply
    return reply


def test_a_body_of_unknown_length_reaches_all_readers_as_it_comes(origin, weir):
    reply = stream_without_length(origin, pause_after=1000)
    weir.start()
    with weir.open("/live") as first, weir.open("/live") as second:
        assert first.read(1000) == second.read(1000) == reply.body[:1000]
        reply.resume.set()
        assert in_parallel(lambda reader: reader.read(), [first, second]) == [reply.body[1000:]] * 2
        assert not first.was_cut and not second.was_cut
    weir.settle()
    assert assert_range(weir, reply.body, NEAR, "/live").is_hit


def test_an_unfinished_body_of_unknown_length_is_never_complete(origin, weir):
    reply = stream_without_length(origin, cut_after=2 * MIB + 5)
    first = weir.start().hold("/live", may_be_cut=True)
    assert first.was_cut and first.body == reply.body[:len(first.body)]
    reply.cut_after = None
    assert weir.restart().get("/live").body == reply.body


def test_a_body_that_never_ends_takes_bounded_room(origin, weir):
    reply = stream_without_length(origin)
    reply.body = Generated(1 << 40)
    weir.start(cache_size="4M", buffer_size="8M")
    with weir.open("/live") as reader:
        for at in range(0, 48 * MIB, 4 * MIB):
            assert reader.read(4 * MIB) == reply.body[at:at + 4 * MIB]
            assert weir.disk_used() + weir.status()["buffer_bytes"] <= 16 * MIB
    wait_for(lambda: origin.is_idle)


def test_held_bytes_outlast_the_origin_and_a_restart(origin, weir):
    stale = {"Cache-Control": "max-age=0"}
    film = origin.add("/film", Generated(SIZE), stale)
    origin.add("/strict", b"strict", {"Cache-Control": "max-age=0, must-revalidate"})
    origin.add("/signed", b"signed")
    weir.start(ignore_query="sig", origin_timeout="2s").get("/strict")
    weir.get("/signed?sig=1")
    weir.hold("/film", range=(0, MIB))
    origin.stop()
    weir.stop()
    segments = weir.segments()

    assert_range(weir.start(), film.body, NEAR)
    assert weir.get("/strict").status == 504
    assert weir.get("/signed?sig=2").status in (502, 504)
    assert weir.get("/film", range=FAR).status in (502, 504)
    whole = weir.get("/film", may_be_cut=True)
    assert whole.was_cut and whole.body == film.body[:len(whole.body)] and len(whole.body) >= MIB
    assert weir.segments() == segments
    assert weir.status()["origins"][0]["failing"] and weir.log.count("is failing") == 1

    origin.start()
    assert weir.get("/film").body == film.body
    assert "answers again" in weir.log
