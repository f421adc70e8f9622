"""Renditions as the cache sees them: their cost, their life, who may have them, and overload."""
import concurrent.futures
import contextlib
import http.client
import os
import pathlib
import re
import shutil
import signal
import subprocess
import threading

import pytest
import videos
from harness import FOR_AN_HOUR, KIB, SANITIZE, Generated, Reply, in_parallel, run_weir, wait_for
from renditions import cuts, entries, playlist_of, rest, source, watch, workers

FILM, AUTO = playlist_of("/film"), playlist_of("/film", "auto")


def short():
    """One segment's worth."""
    return source("film.mp4", seconds=2)


def figure(weir, name):
    return weir.api("renditions")[name]


@contextlib.contextmanager
def origin_held_up(origin):
    """Keeps workers waiting: the origin answers nothing but the first look at a source."""
    gate = threading.Event()

    def hook(request, _):
        if not request.headers["Range"].startswith("bytes=0-1023"):
            gate.wait(120)

    origin.hook = hook
    try:
        yield
    finally:
        gate.set()


def test_a_held_title_costs_no_origin_bytes_and_a_second_viewer_no_work(origin, weir):
    origin.add("/film", source("film.mp4"), FOR_AN_HOUR | {"Access-Control-Allow-Origin": "*"})
    weir.start(renditions="240p").hold("/film")
    videos.await_state(weir, "/film")
    asked, used, sent = len(origin.requests), weir.disk_used(), weir.counter("bytes_from_cache")
    first = watch(weir, FILM)
    report = weir.api("renditions")
    assert (report["segments"], round(report["media_seconds"])) == (3, 10)
    assert report["cpu_seconds"] > 0 and report["speed"] > 0
    made = sum(len(reply.body) for reply in first)
    assert made < report["held_bytes"] <= weir.disk_used() - used
    assert weir.counter("bytes_from_cache") - sent < made + KIB, "only players' bytes count"
    assert [first[0].headers[name] for name in
            ["Content-Type", "Cache-Control", "Access-Control-Allow-Origin"]] == [
        "video/mp2t", "max-age=3600", "*"]

    metrics = weir.admin("GET", "/metrics").body
    assert b"\nweir_transcode_segments_total 3\n" in metrics
    assert re.search(rb"\nweir_transcode_cpu_seconds_total [\d.]*[1-9]", metrics)
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=metrics, check=True)

    for cpu_seconds in report["cpu_seconds"], 0:
        second = watch(weir, FILM)
        assert [(reply.is_hit, reply.body) for reply in second] == [(True, r.body) for r in first]
        assert figure(weir, "cpu_seconds") == cpu_seconds
        weir.restart()
    assert len(origin.requests) == asked

    segment = entries(weir, FILM)[1]
    assert weir.get(segment, range=(188, 400)).body == first[1].body[188:400]
    assert weir.get(segment, {"If-None-Match": first[1].headers["ETag"]}).status == 304
    assert cuts(weir, FILM) == pytest.approx([3.6, 7.2], abs=0.001), "the source's key frames"


@pytest.mark.parametrize("name", ["film.mp4", pytest.param("film.ts", marks=pytest.mark.slow)])
def test_a_seek_reads_only_its_part_and_work_goes_on_a_little_ahead(origin, weir, name):
    path = videos.encode(f"long-{name}", "-stream_loop", 29, "-i", source("film.mp4"), "-c", "copy")
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="240p", read_ahead="5s")
    segments = entries(weir, FILM)
    assert weir.get(segments[60], timeout=120).status == 200
    rest(weir)
    assert figure(weir, "segments") == 4  # the first, that one, and the two after it
    assert origin.bytes_sent < path.stat().st_size / 2
    assert weir.get(segments[62]).is_hit


def test_renditions_go_when_their_source_changes_or_is_purged(origin, weir):
    origin.add("/film", short(), {"Cache-Control": "no-cache"})
    weir.start(renditions="240p")
    watch(weir, FILM)
    old, = entries(weir, FILM)

    origin.add("/film", source("film.webm", seconds=2), {"Cache-Control": "no-cache"})
    weir.hold("/film")
    assert figure(weir, "held_bytes") == 0
    assert weir.get(old).status == 404
    for purge in {"paths": ["/film"]}, {"prefix": "/"}:
        made = figure(weir, "segments")
        watch(weir, FILM)
        assert figure(weir, "segments") == made + 1
        weir.api("purge", purge)
        weir.settle()
        assert (figure(weir, "held_bytes"), weir.disk_used()) == (0, 0)


def test_renditions_share_the_quota_and_play_when_nothing_fits(origin, weir):
    origin.add("/film", source("film.mp4"), FOR_AN_HOUR)
    weir.start(renditions="240p", cache_size="64K")
    assert sum(len(reply.body) for reply in watch(weir, FILM)) > 128 * KIB
    assert weir.disk_used() <= 64 * KIB
    assert figure(weir, "segments") == 3


def test_adapt_cost_keeps_a_segment_for_its_measured_cost(origin, weir):
    origin.add("/film", short(), FOR_AN_HOUR)
    weir.start(renditions="240p", policy="adapt-cost", policy_opt="pf=0,pa=1000000",
               cache_size="1M")
    watch(weir, FILM)
    held = figure(weir, "held_bytes")
    weir.restart()
    for number in range(12):
        origin.add(f"/{number}", Generated(128 * KIB, number), FOR_AN_HOUR)
        weir.hold(f"/{number}")
    assert weir.get("/11").is_hit and not weir.get("/film").is_hit
    assert figure(weir, "held_bytes") == held > 0


def test_a_damaged_segment_is_made_again(origin, weir):
    origin.add("/film", short(), FOR_AN_HOUR)
    weir.start(renditions="240p")
    good, = watch(weir, FILM)
    weir.stop()
    for path in weir.segments():
        path.write_bytes(bytes(path.stat().st_size))
    again, = watch(weir.start(), FILM)
    assert again.body == good.body and figure(weir, "segments") == 1


@pytest.mark.parametrize("headers, query, caching, is_stored", [
    ({"Cookie": "pass=yes"}, "", "max-age=3600", True),
    ({}, "?token=yes", "max-age=3600", True),
    ({"Authorization": "Bearer yes"}, "", "max-age=3600", False),
    ({"Cookie": "pass=yes"}, "", "private, max-age=3600", False)])
def test_only_those_who_may_have_the_source_get_its_rendition(origin, weir, headers, query, caching,
                                                              is_stored):
    def guard(request, reply):
        said = [request.target, request.headers["Cookie"], request.headers["Authorization"]]
        return reply if "yes" in str(said) else Reply(401, {"WWW-Authenticate": "Bearer"})

    origin.add("/film", short(), {"Cache-Control": caching})
    origin.hook = guard
    weir.start(renditions="240p", ignore_query="token")
    reply, = watch(weir, FILM + query, headers)
    assert "private" in str(reply.headers.get_all("Cache-Control"))
    assert (figure(weir, "held_bytes") > 0, figure(weir, "segments")) == (is_stored, 1)
    segment = entries(weir, FILM + query, headers)[0].partition("?")[0]
    for target in FILM, AUTO, segment, f"{segment}?token=no":
        refusal = weir.get(target, {name: "no" for name in headers})
        assert (refusal.status, refusal.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_errors_name_their_cause(origin, weir):
    film = short().read_bytes()
    origin.add("/film", film)
    origin.add("/text", b"Not a video.\n" * 200)
    origin.add("/cut", film[:len(film) // 2])
    origin.add("/odd", film.replace(b"avc1", b"zzzz").replace(b"avcC", b"zzzC"))
    origin.add("/fixed", film, {"Cache-Control": "no-transform"})
    origin.add("/unmarked", film, {"ETag": None, "Last-Modified": None})
    origin.add("/mute", videos.encode("mute.mp4", "-i", short(), "-an", "-c", "copy"))
    weir.start(renditions="240p,audio")
    for target, status, words in [
            (playlist_of("/film", "720p"), 404, "no profile '720p'; there are auto, 240p, audio"),
            ("/_weir/240p/film", 404, "/_weir/240p/PATH/index.m3u8"),
            ("/_weir/240p", 404, "index.m3u8"),
            (playlist_of(FILM), 404, "index.m3u8"),
            ("/_weir/240p/film/0123456789abcdef-0.ts", 404, "no such segment"),
            (AUTO + "?weir-rate=fast", 400, "weir-rate"),
            (playlist_of("/gone"), 404, "status 404"),
            (playlist_of("/text"), 422, "/text: it is in no video or audio format"),
            (playlist_of("/cut"), 422, "/cut: reading its header failed"),
            (playlist_of("/odd"), 422, "no decoder for its video, which is zzzz"),
            (playlist_of("/fixed"), 403, "no-transform"),
            (playlist_of("/unmarked"), 422, "validator"),
            (playlist_of("/mute", "audio"), 422, "no sound")]:
        response = weir.get(target)
        assert (response.status, words in response.body.decode()) == (status, True), response
    assert weir.get(FILM, {"Cache-Control": "no-transform"}).status == 403
    assert weir.get(FILM, method="DELETE").status == 405
    for path in "/text", "/fixed":
        assert weir.get(playlist_of(path, "auto")).headers["Location"] == path
    assert figure(weir, "failures") == 3, "a failure is remembered"


def test_a_missing_plug_in_is_named_and_matters_to_nothing_else(origin, weir, tmp_path):
    folder = subprocess.run(["pkg-config", "--variable=pluginsdir", "gstreamer-1.0"],
                            capture_output=True, text=True, check=True).stdout.strip()
    for name in "coreelements app videoconvertscale audioconvert audioresample videofilter".split():
        (tmp_path / f"libgst{name}.so").symlink_to(pathlib.Path(folder, f"libgst{name}.so"))
    weir.env |= {"GST_PLUGIN_SYSTEM_PATH": tmp_path, "GST_REGISTRY": tmp_path / "registry"}
    film = origin.add("/film", short())
    refusal = weir.start(renditions="240p").get(FILM)
    assert refusal.status == 501
    assert b"x264enc is missing; Debian has it in gstreamer1.0-plugins-ugly" in refusal.body
    assert weir.get(AUTO).status == 302

    weir.restart(renditions=None)
    assert weir.get("/film").body == film.body
    assert (weir.get(FILM).status, figure(weir, "workers")) == (404, 0)
    assert b"--renditions" in weir.get(FILM).body


def test_profiles_come_from_the_config_file(weir, tmp_path):
    config = tmp_path / "weir.conf"
    config.write_text("renditions = 240p, audio\nrenditions = phone=360p:500k:48k\n")
    assert figure(weir.start(config=config), "profiles")[1:] == [
        {"name": "audio", "lines": 0, "video_rate": 0, "sound_rate": 64000},
        {"name": "phone", "lines": 360, "video_rate": 500000, "sound_rate": 48000}]
    result = run_weir("serve", "--origin", tmp_path, "--renditions", "240p,tiny")
    assert result.returncode == 2 and "'tiny' is no profile" in result.stderr


def test_auto_goes_by_what_the_client_says(origin, weir):
    path = source("film.mp4", "640x360", 2)
    rate = path.stat().st_size * 4
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="audio,240p,96p")

    def offered(query="", **headers):
        return [target.split("/")[2] for target in entries(weir, AUTO + query, headers)]

    assert offered() == ["96p", "240p"]
    assert offered("?weir-rate=300k") == offered(Downlink="0.3") == ["96p"]
    assert offered("?weir-profile=96p") == offered(**{"Save-Data": "on"}) == ["96p"]
    assert offered(ECT="2g") == ["audio"]
    assert entries(weir, AUTO + "?a=1&weir-rate=300k&b") == [playlist_of("/film", "96p", "?a=1&b")]
    fast = f"?weir-rate={3 * rate}"
    assert weir.get(AUTO + fast).headers["Location"] == "/film"
    assert offered(fast, **{"User-Agent": "Mozilla/5.0"}) == ["96p", "240p"]


def test_the_origins_own_variants_are_used_where_it_has_them(origin, weir):
    origin.add("/show/all.m3u8", b"""#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="a",URI="sound.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=4000000,RESOLUTION=1920x1080,AUDIO="a"
large.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=900000,RESOLUTION=640x360,AUDIO="a"
../middle.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=400000,RESOLUTION=426x240,AUDIO="a"
small.m3u8
""")
    weir.start(renditions="144p,240p")
    auto, named = (playlist_of("/show/all.m3u8", name) for name in ["auto", "240p"])
    assert entries(weir, auto + "?weir-rate=1M") == ["/middle.m3u8", "/show/small.m3u8"]
    assert entries(weir, auto + "?weir-rate=1k") == entries(weir, named) == ["/show/small.m3u8"]
    assert b'URI="/show/sound.m3u8"' in weir.get(named).body
    assert weir.get(playlist_of("/show/all.m3u8", "144p")).status == 422
    assert figure(weir, "cpu_seconds") == 0


@pytest.fixture
def segments(origin, weir):
    """Those of a title of which nothing is held but its index, on a server with one worker."""
    path = videos.encode("long.mp4", "-stream_loop", 29, "-i", source("film.mp4"), "-c", "copy")
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="240p", transcode_workers=1, read_ahead="0s", origin_timeout="2m")
    listed = entries(weir, FILM)
    rest(weir)
    return listed


def test_jobs_are_merged_and_bounded_and_overload_is_told(origin, weir, segments):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        with origin_held_up(origin):
            same = [pool.submit(weir.get, segments[-1], timeout=120) for _ in range(3)]
            wait_for(lambda: figure(weir, "merged") == 2)
            job, = wait_for(lambda: figure(weir, "jobs"))  # until then it has a place in the queue
            waiting = [ask_and_ignore(weir, segments[index]) for index in (30, 40, 50, 60)]
            wait_for(lambda: figure(weir, "queued") == 4)
            assert (job["path"], job["profile"], job["ahead"]) == ("/film", "240p", False)
            worker, = wait_for(lambda: workers(weir))
            wait_for(lambda: os.getpriority(os.PRIO_PROCESS, worker) >= 10)
            limits = r"cpu time +120 " + r".*data size +2147483648 " * (not SANITIZE)
            wait_for(lambda: re.search(limits, pathlib.Path(f"/proc/{worker}/limits").read_text(),
                                       re.DOTALL))

            refusal = weir.get(segments[20])
            assert (refusal.status, refusal.headers["Retry-After"]) == (503, "2")
            assert weir.get(AUTO).headers["Location"] == "/film"
            for connection in waiting:
                connection.close()
            wait_for(lambda: figure(weir, "queued") == 0, what="jobs to go with their players")
        assert len({(reply.result().status, reply.result().body) for reply in same}) == 1
    assert (same[0].result().status, figure(weir, "segments")) == (200, 2)


def ask_and_ignore(weir, target):
    """A request whose reply is never read."""
    connection = http.client.HTTPConnection(weir.address)
    connection.request("GET", target)
    return connection


def kill_worker(weir, spared=()):
    worker, = wait_for(lambda: [each for each in workers(weir) if each not in spared])
    os.kill(worker, signal.SIGKILL)
    return worker


@pytest.mark.parametrize("kills, status", [(1, 200), (2, 500)])
def test_killing_a_worker_retries_or_fails_that_one_segment(origin, weir, segments, kills, status):
    other = origin.add("/other", Generated(64 * KIB), FOR_AN_HOUR)
    weir.hold("/other")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with origin_held_up(origin):
            reply = pool.submit(weir.get, segments[-1], timeout=120)
            killed = []
            for _ in range(kills):
                killed.append(kill_worker(weir, killed))
            assert weir.get("/other").body == other.body
            assert weir.get(segments[0]).is_hit
        assert reply.result().status == status
    assert status == 200 or b"its worker died (Killed)" in reply.result().body
    assert (figure(weir, "retries"), figure(weir, "failures")) == (1, kills - 1)
    assert weir.get(segments[-1], timeout=120).status == 200


def test_the_server_stops_while_a_worker_waits(origin, weir, segments):
    weir.restart(drain_timeout="0s")
    with origin_held_up(origin), contextlib.closing(ask_and_ignore(weir, segments[50])):
        worker, = wait_for(lambda: workers(weir))
        weir.stop()
    assert not pathlib.Path(f"/proc/{worker}").exists()


@pytest.mark.slow
def test_many_viewers_with_purges_and_a_small_cache_get_sound_segments(origin, weir):
    origin.add("/film", source("film.mp4"), FOR_AN_HOUR)
    weir.start(renditions="240p", cache_size="256K")
    expected = dict(zip(entries(weir, FILM), (reply.body for reply in watch(weir, FILM))))

    def view(number):
        for turn, (segment, body) in enumerate([*expected.items()] * 8):
            if number == 0 and turn % 4 == 0:
                weir.api("purge", {"paths": ["/film"]})
            reply = weir.get(segment, timeout=120)
            assert reply.status == 503 or reply.body == body, reply

    in_parallel(view, range(6))
    rest(weir)
    assert weir.disk_used() <= 256 * KIB
