"""weir plan, trace and play on HLS and DASH, with no server."""
import time

import pytest
import streams
from harness import Generated, Reply, refusal, run_weir
from streams import LADDER, PACKAGES, add_hls, add_ladder, media_playlist, package, publish
from videos import frames, play, weir_json


@pytest.mark.parametrize("name", PACKAGES)
def test_a_plan_counts_every_byte_of_a_folder_or_a_url(name, origin):
    playlist = package(name)
    local = weir_json("plan", playlist, "--cutoff", "300k")
    assert local == weir_json("plan", origin.url + publish(origin, playlist), "--cutoff", "300k")
    files = [path for path in playlist.parent.iterdir()
             if path.suffix not in (".m3u8", ".mpd", ".key")]
    # ffmpeg leaves the audio's last few samples out of a template, and a trailer out of an index.
    assert local["bytes"] == pytest.approx(sum(path.stat().st_size for path in files), abs=1500)
    assert 0 < local["staged_bytes"] < local["bytes"] and origin.bytes_sent < 10_000
    assert sum(rendition["cutoff"] for rendition in local["renditions"]) == 300_000
    assert local["renditions"][0]["frames"] == 4
    assert local["renditions"][0]["duration_s"] == pytest.approx(8, abs=0.1)


def test_every_public_playlist_is_planned(data):
    playlists = streams.public_playlists(data)
    for playlist in playlists:
        plan = weir_json("plan", playlist, "--cutoff", "100k", "--rendition", "all")
        assert all(rendition["duration_s"] > 1 for rendition in plan["renditions"]), playlist
    assert len(playlists) == 18


@pytest.mark.parametrize("path", ["/l/master.m3u8", "/d/v.mpd"])
def test_a_rendition_is_chosen(path, origin):
    add_ladder(origin)

    def sizes(*flags):
        plan = weir_json("plan", origin.url + path, "--cutoff", "320k", *flags)
        return [(each["kind"], each["bytes"] // 6, each["cutoff"]) for each in plan["renditions"]]

    big, small, sound = [("video", LADDER["big"], 280_000), ("video", LADDER["small"], 280_000),
                         ("audio", LADDER["sound"], 40_000)]
    assert sizes() == [big, sound]
    assert sizes("--rendition", "360p") == sizes("--rendition", "worst") == [small, sound]
    assert sizes("--rendition", "all") == [big, small, sound]
    assert "720p" in refusal("plan", origin.url + path, "--cutoff", "1M", "--rendition", "4k")
    assert play(origin.url + path, "--rendition", "360p", "--ahead", 9)["bytes"] == 6 * 58_000
    assert "one rendition" in refusal("play", origin.url + path, "--rendition", "all")


def test_a_plan_is_the_recurrence_on_the_segments(origin):
    add_hls(origin, "/v", [300, 20, 20, 20, 260, 140, 30, 250], seconds=1)
    assert frames(origin.url + "/v.m3u8")[3:5] == [(3, 20, True), (4, 260, True)]
    plan = weir_json("plan", origin.url + "/v.m3u8", "--cutoff", "800")
    assert plan["staged_bytes"] == 200 + 60 + 40 + 80


def test_a_folder_may_have_any_name(tmp_path):
    folder = tmp_path / "100% é?#"
    folder.mkdir()
    (folder / "a b.ts").write_bytes(bytes(70))
    (folder / "list").write_bytes(media_playlist(["a%20b.ts?sig=1", "a b.ts"]))
    assert frames(folder / "list") == [(0, 70, True), (2, 70, True)]
    assert run_weir("trace", "list", cwd=folder).returncode == 0
    (folder / "a b.ts").unlink()
    assert "No such file" in refusal("trace", folder / "list")


def test_a_moved_playlist_with_no_extension_and_no_ranges(origin):
    add_hls(origin, "/new/v", [500_000, 7])
    origin.ranges = "none"
    origin.hook = lambda request, _: (
        Reply(302, {"Location": "/new/v.m3u8"}) if request.path == "/old" else None)
    assert "--rendition best" in refusal("trace", origin.url + "/old")
    assert weir_json("plan", origin.url + "/old", "--cutoff", "1M",
                     "--rendition", "best")["bytes"] == 500_007


@pytest.mark.parametrize("command", ["trace", "play"])
def test_nothing_is_read_but_from_where_the_playlist_is(command, origin, make_origin, tmp_path):
    other = make_origin()
    other.add("/a", b"abc")
    (tmp_path / "a").write_bytes(b"abc")
    origin.hook = lambda request, _: (
        Reply(302, {"Location": other.url + "/a"}) if request.path == "/away" else None)
    for reference in [other.url + "/a", (tmp_path / "a").as_uri(), "away"]:
        origin.add("/v.m3u8", media_playlist([reference]))
        assert "not where the playlist is" in refusal(command, origin.url + "/v.m3u8")
    (tmp_path / "v.m3u8").write_bytes(media_playlist([other.url + "/a"]))
    assert "not where the playlist is" in refusal("trace", tmp_path / "v.m3u8")
    assert other.requests == []


def test_probes_are_bounded(origin):
    origin.add("/v.m3u8", media_playlist(map(str, range(20_001))))
    assert "20000 requests" in refusal("trace", origin.url + "/v.m3u8")
    origin.add("/v.m3u8", media_playlist(map(str, range(1000))))
    assert "status 404" in refusal("trace", origin.url + "/v.m3u8")
    assert len(origin.requests) <= 2 + 4


def test_a_player_keeps_so_many_segments_ahead(origin):
    add_hls(origin, "/v", [1000] * 5, seconds=0.5)
    began = time.monotonic()
    report = play(origin.url + "/v.m3u8", "--ahead", 2)
    assert (report["frames"], report["played_s"], report["requests"]) == (5, 2.5, 6)
    for number, request in enumerate(origin.requests[3:]):
        assert request.time - began >= 1 + 0.5 * number


@pytest.mark.parametrize("late", ["big", "sound"])
def test_late_video_or_audio_is_a_stall(late, origin):
    add_ladder(origin, count=2, seconds=1)
    origin.hook = lambda request, _: time.sleep(4 * (request.path == f"/l/{late}1.seg"))
    began = time.monotonic()
    report = play(origin.url + "/l/master.m3u8", "--start-delay", 1)
    assert report["stalls"] == 1 and report["stall_s"] == report["longest_stall_s"]
    assert 4 <= report["start_delay_s"] + 1 + report["stall_s"] <= time.monotonic() - began


def test_a_seek_fetches_the_header_and_the_segments_from_there(origin):
    path = publish(origin, package("hls-fmp4-apart"))
    report = play(origin.url + path, "--seek", 5, "--seconds", 2)
    assert (report["position_s"], report["frames"]) == (4, 1)
    video = [request.path for request in origin.requests
             if "s0" in request.path or "_0" in request.path]
    assert video == ["/t/s0.m3u8", "/t/init_0.mp4", "/t/s02.m4s"]
    assert "lasts 8.000 s" in refusal("play", origin.url + path, "--seek", 9)


def test_a_live_play_joins_near_the_end_and_follows_to_the_last_segment(origin):
    for number in range(8):
        origin.add(f"/{number}", Generated(100, number))
    windows = iter([media_playlist(range(0, 5), 1, 0), media_playlist(range(0, 5), 1, 0),
                    media_playlist(range(2, 7), 1, 2), media_playlist(range(3, 8), 1)])
    origin.hook = lambda request, _: (
        Reply(body=next(windows)) if request.path == "/live.m3u8" else None)
    assert play(origin.url + "/live.m3u8", "--ahead", 9)["played_s"] == 6
    assert [request.path[1] for request in origin.requests] == list("l234ll56l7")
