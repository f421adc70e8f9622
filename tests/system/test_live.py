"""Live HLS and DASH: many viewers cost one, playlists stay fresh, and old segments go."""
import collections
import re
import subprocess
import threading
import time

import pytest
from harness import Generated, Reply, in_parallel, wait_for
from players import ffmpeg_pictures
from streams import media_playlist
from videos import FPS, clip, play

FOR_A_DAY = "max-age=86400"
SEGMENT = 20_000


def show_window(origin, first, caching=FOR_A_DAY, head=""):
    """Three segments of 2 s, beginning with this one."""
    names = [f"{number}.seg" for number in range(first, first + 3)]
    for number, name in enumerate(names, first):
        if f"/live/{name}" not in origin.resources:
            origin.add(f"/live/{name}", Generated(SEGMENT, number))
    return origin.add("/live/v.m3u8", media_playlist(names, 2, first, head),
                      {"Cache-Control": caching}).body


def await_window(weir, text):
    wait_for(lambda: weir.get("/live/v.m3u8").body == text, what="the new window")


@pytest.mark.parametrize("caching", [FOR_A_DAY, f"{FOR_A_DAY}, immutable", "no-cache", "no-store",
                                     f"{FOR_A_DAY}, stale-while-revalidate=600", None])
def test_a_live_playlist_is_fresh_for_half_its_target_duration_at_most(caching, origin, weir):
    show_window(origin, 0, caching)
    weir.start()
    for first in 1, 2:
        told = weir.get("/live/v.m3u8").headers["Cache-Control"]
        assert told == (caching if caching in ("no-cache", "no-store") else "max-age=1")
        text = show_window(origin, first, caching)
        time.sleep(1.01)
        assert weir.get("/live/v.m3u8").body == text


def test_a_playlist_that_has_ended_is_kept_as_the_origin_says(origin, weir):
    show_window(origin, 0)
    weir.start().get("/live/v.m3u8")
    text = origin.add("/live/v.m3u8", media_playlist(["0.seg"]), {"Cache-Control": FOR_A_DAY}).body
    await_window(weir, text)
    time.sleep(1.1)
    reply = weir.get("/live/v.m3u8")
    assert reply.is_hit and reply.headers["Cache-Control"] == FOR_A_DAY


def test_a_segment_that_is_missing_for_a_second_is_waited_for(origin, weir):
    show_window(origin, 0)
    weir.start().get("/live/v.m3u8")
    comes = time.monotonic() + 1
    origin.hook = lambda request, _: (
        Reply(404, {"Cache-Control": FOR_A_DAY}) if request.time < comes else None)
    for reply in in_parallel(weir.get, ["/live/2.seg"] * 5):
        assert reply.body == Generated(SEGMENT, 2)


def test_a_segment_that_stays_missing_is_refused_and_that_is_not_remembered(origin, weir):
    show_window(origin, 0)
    weir.start().get("/live/v.m3u8")
    origin.hook = lambda *_: Reply(404, {"Cache-Control": FOR_A_DAY})
    assert weir.get("/live/2.seg").status == 404
    assert len(origin.requests) < 20
    origin.hook = None
    assert weir.get("/live/2.seg").body == Generated(SEGMENT, 2)


def test_segments_go_one_refresh_after_they_leave_the_window(origin, weir):
    def held():
        titles = weir.api("objects?search=.seg")["objects"]
        assert all(title["state"] == "plain" for title in titles)
        return sorted(int(re.search(r"\d+", title["path"])[0]) for title in titles)

    weir.start()
    for first in range(4):
        await_window(weir, show_window(origin, first))
        for number in range(first, first + 3):
            weir.hold(f"/live/{number}.seg")
        assert held() == list(range(max(first - 1, 0), first + 3))
    assert sum(request.path.endswith(".seg") for request in origin.requests) == 6
    assert "live" in weir.ctl("stage", "--wait", "/live/v.m3u8").stdout


@pytest.mark.parametrize("caching", ["no-store", "private, max-age=600", "no-cache", "max-age=0"])
def test_a_key_is_never_cached_against_the_origins_word(caching, origin, weir):
    show_window(origin, 0, head='#EXT-X-KEY:METHOD=AES-128,URI="key"')
    weir.start().get("/live/v.m3u8")
    for key in b"a" * 16, b"b" * 16, b"c" * 16:
        origin.add("/live/key", key, {"Cache-Control": caching})
        assert weir.hold("/live/key").body == key


BROADCASTS = {
    "v.m3u8": "-f hls -hls_time 2 -hls_list_size 6 -hls_flags delete_segments+temp_file",
    "timeline.mpd": "-f dash -seg_duration 2 -window_size 6",
    "template.mpd": "-f dash -seg_duration 2 -window_size 6 -use_timeline 0"}


@pytest.fixture
def broadcast(origin, tmp_path):
    """Has ffmpeg make a live stream, which the origin serves as a plain web server would."""
    folder, encoders, lock, known = tmp_path / "broadcast", [], threading.Lock(), {}
    folder.mkdir()

    def serve_from_folder(request, _):
        with lock:
            try:
                content = (folder / request.path[1:]).read_bytes()
            except FileNotFoundError:
                return Reply(404)
            if known.get(request.path) != content:
                known[request.path] = origin.add(request.path, content).body
                origin.resources[request.path].headers["Last-Modified"] = None
            return origin.answer(request)

    def start(name):
        encoders.append(subprocess.Popen(
            ["ffmpeg", "-v", "error", "-nostdin", "-re", "-i", clip("moov-first.mp4", 40), "-c",
             "copy", "-b:v", "500k", *BROADCASTS[name].split(), name], cwd=folder))
        wait_for(lambda: {"v3.ts", "chunk-stream0-00003.m4s"} & {p.name for p in folder.iterdir()},
                 what="three segments")
        origin.hook = serve_from_folder

    yield start
    for encoder in encoders:
        encoder.kill()
        encoder.wait()


@pytest.mark.parametrize("name, is_quiet", [
    ("v.m3u8", False), *(pytest.param(name, True, marks=pytest.mark.slow) for name in BROADCASTS)])
def test_twenty_viewers_cost_the_origin_one(name, is_quiet, broadcast, origin, weir):
    seconds = 24 if is_quiet else 10
    weir.start()
    origin.latency = 0.06
    broadcast(name)
    reports = in_parallel(lambda _: play(f"{weir.url}/{name}", "--seconds", seconds), range(20))
    assert all(report["played_s"] >= seconds - 0.01 for report in reports)
    assert not is_quiet or all(report["stalls"] == 0 for report in reports)

    sent = collections.Counter()
    for request in origin.requests:
        sent[request.path] += request.sent
    del sent[f"/{name}"]
    assert all(count == len(origin.resources[path].body) for path, count in sent.items())
    # Viewers who join on either side of a new segment watch different stretches.
    stretches = {report["bytes"] for report in reports}
    watched = stretches.pop() if len(stretches) == 1 else sum(sent.values())
    print(f"{origin.bytes_sent / watched:.4f} of one viewer's bytes")
    assert origin.bytes_sent <= 1.1 * watched


@pytest.mark.slow
def test_ffmpeg_follows_live_hls(broadcast, weir):
    """Not DASH: at a live edge ffmpeg 5.1 repeats segments, with or without a cache."""
    weir.start()
    broadcast("v.m3u8")
    seen = ffmpeg_pictures("-i", weir.url + "/v.m3u8", "-frames", 12 * FPS,
                           "-fps_mode", "passthrough")
    assert len(seen) == 12 * FPS
    assert " ".join(seen) in " ".join(ffmpeg_pictures("-i", clip("moov-first.mp4", 40)))
