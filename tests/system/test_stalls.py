"""The promise of staging: a title that its link is too slow for plays without a stall."""
import pytest
from harness import in_parallel, wait_for
from videos import await_state, clip, frames, play, steady, summary

LATENCY = 0.15
ALLOWED_DELAY = 1.25  # the server's start delay, and a quarter of a second
LONG = pytest.mark.timeout(1500)


def slow_down(origin, rate):
    origin.rate, origin.latency, origin.ranges = int(rate), LATENCY, "single"


def measure_latency(weir):
    """So that no plan rests on a single reply, which a busy machine may have delayed."""
    for _ in range(8):
        weir.get("/nothing")


def assert_smooth(url, *flags, delay=ALLOWED_DELAY):
    report = play(url, "--start-delay", delay, *flags)
    assert (report["stalls"], report["start_delay_s"]) == (0, delay), f"{flags}: {report}"


def play_once(weir, path):
    play(weir.url + path)
    return await_state(weir, path)


def test_at_half_the_mean_rate(origin, make_origin, weir):
    """With time to spare for a busy machine, and a link so slow that it still stalls."""
    film, twin = clip("moov-last.mp4"), make_origin()
    rate = summary(film)["mean_rate"] // 2
    origin.add("/film", film)
    twin.add("/film", film)
    measure_latency(weir.start(cutoff=rate, spare="drop"))
    title = play_once(weir, "/film")
    assert weir.disk_used() < 0.7 * title["size"]
    slow_down(origin, rate)
    slow_down(twin, rate)
    staged, direct = in_parallel(lambda base: play(base + "/film", "--start-delay", "3s"),
                                 [weir.url, twin.url])
    assert staged["stalls"] == 0 and direct["stall_s"] > 3


def test_a_seek_takes_the_link_from_the_place_before_it(origin, weir):
    film = origin.add("/film", steady(400_000, 60)).body
    measure_latency(weir.start(cutoff="200kbit", spare="drop"))
    weir.get("/film")
    await_state(weir, "/film")
    weir.restart()
    origin.clear_log()
    origin.rate = 20_000  # the first piece would take over 6 s
    with weir.open("/film"):
        old = wait_for(lambda: origin.requests)[0]
    with weir.open("/film", range=f"{len(film) // 2}-"):
        wait_for(lambda: old.ended)
    first, last = map(int, old.headers["Range"].removeprefix("bytes=").split("-"))
    assert old.sent < last - first


@pytest.mark.parametrize("rate, waits", [(400_000, True),
                                         pytest.param(None, False, marks=pytest.mark.slow)])
def test_a_job_waits_for_a_play_that_fills_the_link(rate, waits, origin, weir):
    film = origin.add("/film", steady(800_000, 6)).body
    origin.add("/other", steady(800_000, 2))
    measure_latency(weir.start(cutoff="400kbit", spare="drop"))
    weir.api("stage", {"paths": ["/film"]})
    await_state(weir, "/film")
    origin.rate = rate
    with weir.open("/film") as viewer:
        viewer.read(len(film) // 3)
        weir.api("stage", {"paths": ["/other"]})
        viewer.read(len(film) // 2)
        sent = sum(request.sent for request in origin.requests if request.path == "/other")
    assert (sent < 20_000) == waits, sent
    origin.rate = None
    await_state(weir, "/other")


def check_promise(film, origin, weir, seconds_after_seek):
    origin.add("/film", film)
    slow_down(origin, 0.8 * summary(film)["mean_rate"])
    weir.start(cutoff=origin.rate, spare="drop")
    plan = play_once(weir, "/film")["plan"]
    assert weir.disk_used() <= 1.1 * plan["staged_bytes"] + plan["header_bytes"]

    assert_smooth(weir.url + "/film")
    for key in (frame for frame in frames(film) if frame.key):
        weir.restart()  # so that nothing is left of the last play's read-ahead
        assert_smooth(weir.url + "/film", "--frames", film, "--seek", key.time,
                      "--seconds", seconds_after_seek)
    plan = await_state(weir, "/film")["plan"]
    assert weir.disk_used() <= 1.1 * plan["staged_bytes"] + plan["header_bytes"]
    assert play(origin.url + "/film", "--start-delay", ALLOWED_DELAY)["stalls"] > 0


@pytest.mark.slow
@LONG
@pytest.mark.parametrize("name", ["moov-first.mp4", "moov-last.mp4", "fragments.mp4", "film.mkv",
                                  "film.ts"])
def test_from_the_start_and_from_every_key_frame(name, origin, weir):
    check_promise(clip(name, 16), origin, weir, 16)


@pytest.mark.slow
@LONG
def test_a_real_film_from_the_start_and_from_every_key_frame(data, origin, weir):
    check_promise(data / "media/long/wannaworktogether.mp4", origin, weir, 12)


@pytest.mark.slow
@pytest.mark.parametrize("staging, layout, ranges", [
    ("cc", "gop", "single"), ("oc", "gop", "single"), ("cc", "frame", "multi"),
    ("oc", "frame", "multi"), ("oc-seek", "frame", "multi"), ("oc-seek", "frame", "single")])
def test_the_other_stagings_and_layouts(staging, layout, ranges, origin, weir):
    film = clip("moov-first.mp4", 16)
    origin.add("/film", film)
    slow_down(origin, 0.8 * summary(film)["mean_rate"])
    origin.ranges = ranges
    weir.start(cutoff=origin.rate, spare="drop", staging=staging, layout=layout)
    play_once(weir, "/film")
    assert_smooth(weir.url + "/film")


@pytest.mark.slow
@LONG
def test_six_titles_on_disk_for_just_over_half_of_them(origin, weir):
    names = ["moov-first.mp4", "film.mkv", "film.ts"] * 2
    films = {f"/{seed}": clip(name, 16, seed) for seed, name in enumerate(names)}
    for path, film in films.items():
        origin.add(path, film)
    slow_down(origin, 0.8 * min(summary(film)["mean_rate"] for film in films.values()))
    disk = int(0.55 * sum(film.stat().st_size for film in films.values()))
    weir.start(cutoff=origin.rate, cache_size=disk)
    for path in films:
        play_once(weir, path)
    for path in films:
        assert_smooth(weir.url + path)
        assert weir.disk_used() <= disk


@pytest.mark.parametrize("rate, is_late", [pytest.param(None, False, marks=pytest.mark.slow),
                                           (200_000, True)])
def test_a_player_that_resumes_inside_a_group_is_late_only_on_a_slow_link(rate, is_late, origin,
                                                                          weir):
    origin.add("/film", steady(1_600_000, 4))
    measure_latency(weir.start(cutoff="400kbit", spare="drop", start_delay="0"))
    weir.api("stage", {"paths": ["/film"]})
    hole = await_state(weir, "/film")["extents"][1][1]
    origin.rate = rate
    weir.get("/film", range=(hole, hole + 200_000))
    assert (weir.status()["counters"]["late_deliveries"] > 0) == is_late
