"""An HLS or DASH rendition is one title, and its player is escorted through it."""
import time

import pytest
from harness import FOR_AN_HOUR, MIB, Generated, Reply, in_parallel, wait_for
from streams import (LADDER, PACKAGES, add_hls, add_ladder, add_segments, await_renditions,
                     media_playlist, mpd, package, publish, renditions)
from videos import FIXED_PLANS, play, weir_json

# A playlist, and the paths of its renditions as titles.
LADDERS = {"/l/master.m3u8": "/l/{}.m3u8", "/d/v.mpd": "/d/v.mpd#{}"}


def paths(titles):
    return [title["path"] for title in titles]


def fetched(origin):
    """The segments that the origin was asked for."""
    return {request.path for request in origin.requests if request.path.endswith(".seg")}


def profile(weir, path):
    return weir.api("bitrate?path=" + path.replace("#", "%23"))


def stage(weir, *arguments):
    weir.stage(*arguments)
    return await_renditions(weir)


@pytest.mark.parametrize("playlist", LADDERS)
def test_what_is_played_is_staged_as_one_title(playlist, origin, weir):
    add_ladder(origin)
    weir.start(cutoff="160k", spare="drop")
    play(weir.url + playlist, "--rendition", "360p", "--ahead", 9)
    video, audio = await_renditions(weir, 2)
    assert paths([video, audio]) == [LADDERS[playlist].format(name) for name in ("small", "sound")]
    assert (video["size"], audio["size"]) == (6 * LADDER["small"], 6 * LADDER["sound"])
    assert [profile(weir, title["path"])["cutoff"] for title in (video, audio)] == [140_000, 20_000]
    assert not any("big" in path for path in fetched(origin))
    assert not any(path.endswith(".seg") for path in paths(weir.api("objects")["objects"]))

    offline = weir_json("plan", origin.url + playlist, "--cutoff", "160k", "--rendition", "360p",
                        "--overhead", "5%")["staged_bytes"]
    staged = video["plan"]["staged_bytes"] + audio["plan"]["staged_bytes"]
    assert offline - 10 <= staged <= offline + 20_000  # it allows for latency too


@pytest.mark.parametrize("playlist", LADDERS)
def test_an_admin_stages_a_choice_of_rendition(playlist, origin, weir):
    add_ladder(origin)
    weir.start(cutoff="160k", spare="drop", **FIXED_PLANS)
    big, small, sound = (LADDERS[playlist].format(name) for name in LADDER)
    audio_name = "the sound" if "master" in playlist else "sound"
    assert paths(stage(weir, playlist, "--rendition", audio_name)) == [sound]
    assert paths(stage(weir, f"{playlist}#{audio_name}")) == [sound]
    assert paths(stage(weir, playlist, "--rendition", "360p")) == [small, sound]
    assert paths(stage(weir, playlist)) == [big, small, sound]
    assert weir.title(small)["state"] == "staged"
    assert [step["bytes"] for step in profile(weir, small)["steps"]] == [LADDER["small"] / 2] * 12
    points = wait_for(lambda: weir.api("curve")["result"])["points"]
    assert next(point["bytes"] for point in points if point["cutoff"] == 160_000) == sum(
        title["plan"]["staged_bytes"] for title in renditions(weir))

    failed = weir.ctl("stage", "--wait", playlist, "--rendition", "4k")
    assert failed.returncode == 1 and "720p" in failed.stdout + failed.stderr
    for bad in ["", 720, "a\n"]:
        body = {"paths": [playlist], "rendition": bad}
        assert weir.admin("POST", "/api/v1/stage", body).status == 400


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("playlist, named, left", [
    ("/l/master.m3u8", "/l/master.m3u8", []), ("/d/v.mpd", "/d/v.mpd", []),
    ("/l/master.m3u8", "/l/big.m3u8", ["small", "sound"]),
    ("/d/v.mpd", "/d/v.mpd#big", ["small", "sound"])])
def test_a_purge_takes_the_segments(playlist, named, left, restarts, origin, weir):
    add_ladder(origin)
    weir.start(cutoff="160k", **FIXED_PLANS)
    before = stage(weir, playlist, "--rendition", "all")
    if restarts:
        assert [(title["path"], title["held"]) for title in renditions(weir.restart())] == [
            (title["path"], title["held"]) for title in before]
    assert weir.ctl("purge", named).returncode == 0
    weir.settle()
    assert paths(renditions(weir)) == [LADDERS[playlist].format(name) for name in left]
    assert left or (weir.segments(), weir.api("objects")["objects"]) == ([], [])
    for name in LADDER:
        peek = weir.get(f"{playlist[:3]}{name}0.seg", {"Cache-Control": "only-if-cached"},
                        range="0-9")
        assert peek.status == (206 if name in left else 504)


def test_a_new_cutoff_plans_a_rendition_again(origin, weir):
    add_hls(origin, "/v", [100_000] * 6)
    weir.start(cutoff="200k", spare="drop")
    first, = stage(weir, "/v.m3u8")
    weir.set(cutoff="100k")
    wait_for(lambda: weir.title("/v.m3u8")["held"]["staged"] > first["held"]["staged"] + 100_000)
    await_renditions(weir)
    weir.set(cutoff="400k")
    wait_for(lambda: weir.disk_used() < first["held"]["staged"] - 100_000)


@pytest.fixture
def long_title(origin, weir):
    """Two staged renditions of 40 segments, half of each at the origin, fetched 3 s ahead."""
    segments = add_hls(origin, "/a", [20_000] * 40, 0.5) | add_hls(origin, "/b", [20_000] * 40, 0.5)
    origin.add("/master.m3u8", b"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=2\na.m3u8\n"
                               b"#EXT-X-STREAM-INF:BANDWIDTH=1\nb.m3u8\n", FOR_AN_HOUR)
    weir.start(cutoff="160k", spare="drop", read_ahead="3s")
    stage(weir, "/master.m3u8", "--rendition", "all")
    origin.clear_log()
    return segments


def await_departure(weir, origin):
    wait_for(lambda: origin.is_idle and not any(title["readers"] for title in renditions(weir)))


def test_holes_are_fetched_ahead_at_the_cutoff_until_the_player_leaves(long_title, origin, weir):
    began = time.monotonic()
    assert weir.get("/a0.seg").body == long_title["/a0.seg"]
    wait_for(lambda: "/a3.seg" in fetched(origin))
    await_departure(weir, origin)
    assert fetched(origin) <= {f"/a{number}.seg" for number in range(8)}
    assert all(start > 0 for request in origin.requests if request.path != "/a0.seg"
               for start, _ in request.spans)
    assert origin.bytes_sent <= 20_000 * (origin.sends[-1][0] - began + 1)
    assert weir.get("/a2.seg").body == long_title["/a2.seg"]
    spans = [(request.path, request.spans[0][0]) for request in origin.requests if request.spans]
    assert len(spans) == len(set(spans))


@pytest.mark.parametrize("name, number", [("a", 30), ("b", 1)])
def test_a_seek_or_a_switch_is_followed(name, number, long_title, origin, weir):
    weir.get("/a0.seg")
    assert weir.get(f"/{name}{number}.seg").body == long_title[f"/{name}{number}.seg"]
    before = fetched(origin)
    wait_for(lambda: f"/{name}{number + 3}.seg" in fetched(origin))
    await_departure(weir, origin)
    assert fetched(origin) - before <= {f"/{name}{number + step}.seg" for step in range(8)}


def test_a_replaced_segment_is_never_joined_to_the_old_one(long_title, origin, weir):
    new = origin.add("/a5.seg", Generated(20_000, 999), FOR_AN_HOUR).body
    first = weir.get("/a5.seg", may_be_cut=True)
    assert first.was_cut or first.body == new
    assert weir.get("/a5.seg").body == new


def test_a_replaced_playlist_has_a_new_rendition_and_a_purge_takes_both(origin, weir):
    add_hls(origin, "/v", [50_000] * 4)
    origin.resources["/v.m3u8"].headers["Cache-Control"] = "no-cache"
    weir.start(cutoff="160k", spare="drop")
    stage(weir, "/v.m3u8")
    new = add_segments(origin, "/w", [60_000] * 3)
    origin.add("/v.m3u8", media_playlist(new))
    assert play(weir.url + "/v.m3u8")["bytes"] == 180_000
    assert [title["size"] for title in await_renditions(weir, 2)] == [200_000, 180_000]
    weir.api("purge", {"paths": ["/v.m3u8"]})
    wait_for(lambda: weir.segments() == [])


def test_signed_segments_are_fetched_ahead_with_their_own_signatures(origin, weir):
    segments = add_segments(origin, "/v", [20_000] * 6)
    weir.start(cutoff="160k", spare="drop", ignore_query="sig")
    for round in "ab":
        origin.add("/v.m3u8", media_playlist([f"{path}?sig={round}{path}" for path in segments],
                                             0.5))
        origin.hook = lambda request, _: (
            None if "m3u8" in request.path or request.target.endswith(round + request.path)
            else Reply(403))
        assert play(f"{weir.url}/v.m3u8?sig={round}")["bytes"] == 120_000
        assert len(await_renditions(weir)) == 1
        await_departure(weir, origin)
    assert all(request.status != 403 for request in origin.requests)
    assert weir.get("/v0.seg?sig=guess").status == 403


def test_an_origin_that_ignores_ranges_has_its_segments_held_whole(origin, weir):
    add_hls(origin, "/v", [50_000] * 4)
    origin.ranges = "none"
    title, = stage(weir.start(cutoff="160k", spare="drop"), "/v.m3u8")
    assert title["held"]["staged"] == 200_000


def test_references_to_a_configured_origin_are_rewritten(origin, make_origin, weir):
    other = make_origin()
    texts = {
        "/a/v.m3u8": lambda home: media_playlist(
            [f"{home}/s/0.seg?a=1", f"{other.url}/1.seg", "2.seg"],
            head=f'#EXT-X-KEY:METHOD=AES-128,URI="{home}/key" #EXT-X-MAP:URI="{home}/s/init"'),
        "/a/v.mpd": lambda home: mpd(
            f'<AdaptationSet><Representation id="a"><BaseURL>{other.url}/a</BaseURL>'
            '</Representation></AdaptationSet>', 2, head=f"<BaseURL>{home}/s/</BaseURL>")}
    weir.start()
    for path, text in texts.items():
        origin.add(path, text(origin.url), FOR_AN_HOUR)
        for _ in "cold", "warm":
            reply = weir.get(path)
            assert reply.body.strip().endswith(text("").strip().partition(b"\n")[2])
        assert weir.get(path, range="10-29").body == reply.body[10:30]
        assert int(weir.get(path, method="HEAD").headers["Content-Length"]) == len(reply.body)
        assert weir.get(path, {"If-None-Match": reply.headers["ETag"]}).status == 304


def test_a_redirected_playlist_resolves_against_where_it_ended(origin, weir):
    add_hls(origin, "/new/v", [1000] * 2)
    origin.hook = lambda request, _: (
        Reply(302, {"Location": "/new/v.m3u8"}) if request.path == "/v.m3u8" else None)
    weir.start()
    for _ in "cold", "warm", "restarted":
        assert weir.get("/v.m3u8").body == media_playlist(["/new/v0.seg", "/new/v1.seg"])
        weir.settle()
        weir.restart()


def test_a_playlist_cannot_make_weir_contact_another_host(origin, make_origin, weir):
    other = make_origin()
    add_segments(origin, "/v", [1000] * 2)
    origin.add("/v.m3u8", media_playlist([
        "v0.seg", f"{other.url}/a", f"//{other.address}/b", f"{origin.url}@{other.address}/c",
        f"{origin.url}//{other.address}/d", "v1.seg"]))
    origin.add("/master.m3u8", f"#EXTM3U\n#EXT-X-STREAM-INF:\n{other.url}/v.m3u8\n".encode())
    origin.add("/v.mpd", f'<!DOCTYPE MPD SYSTEM "{other.url}/dtd" [<!ENTITY a SYSTEM '
                         f'"{other.url}/entity">]><MPD>&a;</MPD>'.encode())
    weir.start()
    for path in "/v.m3u8", "/v0.seg", "/master.m3u8", "/v.mpd":
        assert weir.get(path).status == 200
    assert weir.ctl("stage", "--wait", "/v.m3u8", "/master.m3u8", "/v.mpd").returncode == 1
    assert other.requests == []


UNREADABLE = {
    "a segment has no EXTINF": lambda: b"#EXTM3U\n/a.ts\n",
    "tag mismatch": lambda: b"<MPD><Period></MPD>",
    "200000 segments": lambda: mpd('<SegmentTemplate duration="1" media="$Number$"/><AdaptationSet>'
                                   '<Representation/></AdaptationSet>', 300_000),
    "16 MiB": lambda: b"#EXTM3U\n" + b"#" * (17 << 20)}


@pytest.mark.parametrize("reason", UNREADABLE)
def test_a_playlist_that_cannot_be_read_is_passed_on_unchanged(reason, origin, weir):
    text = origin.add("/v.m3u8", UNREADABLE[reason](), FOR_AN_HOUR).body
    weir.start()
    assert weir.hold("/v.m3u8").body == text and weir.get("/v.m3u8").body == text
    wait_for(lambda: reason in weir.title("/v.m3u8")["reason"])


def test_periods_and_a_segment_that_two_titles_share(origin, weir):
    segments = add_segments(origin, "/ad", [30_000])
    for name in "ab":
        segments |= add_segments(origin, f"/{name}", [30_000] * 4)
        periods = [(name, 0, 2), ("ad", 0, 1), (name, 2, 2)]
        origin.add(f"/{name}.mpd", ("<MPD>" + "".join(
            f'<Period duration="PT{count}S"><SegmentTemplate duration="1" startNumber="{first}" '
            f'media="{stem}$Number$.seg"/><AdaptationSet><Representation id="v"/></AdaptationSet>'
            '</Period>' for stem, first, count in periods) + "</MPD>").encode(), FOR_AN_HOUR)
    weir.start(cutoff="200k", spare="drop")
    title, = stage(weir, "/a.mpd")
    assert (title["size"], title["plan"]["duration_s"]) == (150_000, 5)
    weir.stage("/b.mpd")
    for name in "ab":
        assert play(f"{weir.url}/{name}.mpd", "--ahead", 9)["bytes"] == 150_000
    assert all(weir.get(path).body == body for path, body in segments.items())


def test_renditions_keep_to_the_cache_size(origin, weir):
    titles = [add_hls(origin, f"/{name}", [200_000] * 5) for name in "abcd"]
    weir.start(cutoff="8M", cache_size="2M")
    for name, segments in zip("abcdab", titles * 2):
        weir.get(f"/{name}.m3u8")
        assert all(weir.hold(path).body == body for path, body in segments.items())
        assert 0 < weir.disk_used() <= 2 * MIB


@pytest.mark.parametrize("playlist", LADDERS)
def test_at_half_the_mean_rate(playlist, origin, weir):
    """With time to spare for a busy machine: from the origin it would stall for 3 s."""
    add_ladder(origin, count=6, seconds=1)
    weir.start(cutoff=4 * (LADDER["big"] + LADDER["sound"]), spare="drop")
    play(weir.url + playlist, "--ahead", 9)
    await_renditions(weir, 2)
    weir.restart()
    assert weir.disk_used() <= 0.65 * 6 * (LADDER["big"] + LADDER["sound"])
    origin.rate, origin.latency = weir.options["cutoff"], 0.06
    assert play(weir.url + playlist, "--ahead", 2, "--start-delay", 3)["stalls"] == 0


def check_promise(playlist, origin, twin, weir):
    """Behind a link of 80% of the title's mean rate, 60 ms away. Returns its URL at weir."""
    plan = weir_json("plan", playlist, "--cutoff", "1M")
    size, seconds = plan["bytes"], plan["renditions"][0]["duration_s"]
    for each in origin, twin:
        path = publish(each, playlist)
        each.rate, each.latency = int(0.8 * 8 * size / seconds), 0.06
    weir.start(cutoff=origin.rate, spare="drop")
    play(weir.url + path, "--ahead", 2)
    await_renditions(weir)
    await_departure(weir, origin)
    wait_for(lambda: weir.disk_used() <= 0.6 * size, 60, what="spare bytes to go")

    staged, direct = in_parallel(
        lambda base: play(base + path, "--ahead", 2, "--start-delay", 1.25), [weir.url, twin.url])
    await_departure(weir, origin)
    print(f"{weir.disk_used() / size:.0%} on disk", staged, direct, sep="\n")
    assert (staged["stalls"], staged["start_delay_s"]) == (0, 1.25) and direct["stall_s"] > 5
    return weir.url + path


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("name", sorted(set(PACKAGES) - {"hls-encrypted"}))
def test_a_bursty_title_never_stalls_on_a_slow_link(name, origin, make_origin, weir):
    url = check_promise(package(name, 40), origin, make_origin(), weir)
    for seek in 6, 16, 30:
        report = play(url, "--ahead", 2, "--start-delay", 3.25, "--seek", seek, "--seconds", 10)
        assert (report["stalls"], report["start_delay_s"]) == (0, 3.25), seek
        await_departure(weir, origin)


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize("name", ["hls-ts", "dash-timeline"])
def test_a_real_film_never_stalls_on_a_slow_link(name, data, origin, make_origin, weir):
    film = data / "media/long/wannaworktogether.mp4"
    check_promise(package(name, film=film), origin, make_origin(), weir)


@pytest.mark.parametrize("by_job", [False, True])
def test_a_very_long_rendition_is_planned_in_batches_and_loses_nothing(by_job, origin, weir):
    """A batch is five sizes. The walk ends within one, at segments that the origin lacks."""
    sizes = [20_000, 20_000, 90_000, 20_000, 20_000, 20_000, 20_000, 150_000]
    segments = add_segments(origin, "/v", sizes)
    origin.add("/v.m3u8", media_playlist(f"v{n}.seg" for n in range(20_000)), FOR_AN_HOUR)
    weir.start(cutoff="40k", spare="drop", start_delay="0s")
    if by_job:
        failed = weir.ctl("stage", "--wait", "/v.m3u8")
        assert "/v8.seg" in failed.stdout + failed.stderr
    else:
        weir.get("/v.m3u8")
        assert all(weir.get(path).body == body for path, body in segments.items())
    estimate = sum(sizes) / len(sizes) * 20_000
    wait_for(lambda: abs(weir.title("/v.m3u8")["size"] - estimate) <= 20_000)
    wait_for(lambda: weir.title("/v.m3u8")["held"]["spare"] == 0)
    if not by_job:  # the link brings under 10,000 bytes of each
        wait_for(lambda: weir.title("/v.m3u8")["held"]["staged"] > sum(sizes) - 10_000 * len(sizes))


def test_a_dripping_playlist_is_given_up_on_and_read_once_it_has_come(origin, weir):
    text = media_playlist([f"{origin.url}/v0.seg"]) + b"#" * 4 * MIB
    origin.add("/v.m3u8", text, FOR_AN_HOUR)
    origin.rate = 400_000  # 84 s for all of it, and never a silence
    weir.start(origin_timeout="3s")
    with weir.open("/v.m3u8") as stream:
        origin.rate = None
        assert stream.read() == text
    assert weir.get("/v.m3u8").body == text.replace(origin.url.encode(), b"")


def test_a_first_play_ends_staged_though_the_origin_slows_down_during_it(origin, weir):
    segments = add_hls(origin, "/v", [50_000] * 12)
    weir.start(cutoff="160k", spare="drop").get("/v.m3u8")
    origin.latency = 0.15
    for path in segments:
        weir.hold(path)
    title, = await_renditions(weir)
    assert title["plan"]["terms"]["latency"] >= 0.3
