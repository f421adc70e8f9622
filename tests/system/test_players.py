"""Real players play and seek in a staged title, and show what they show without weir."""
import pytest
from harness import FOR_AN_HOUR
from players import SEEK, WATCH, ffmpeg_pictures, playbin_pictures
from videos import FIXED_PLANS, FPS, await_state, clip

HEAVY_PLAYERS_CLIPS = ["moov-last.mp4", pytest.param("film.mkv", marks=pytest.mark.slow)]


@pytest.fixture
def staged(origin, weir):
    """Stages a clip, and gives its URL. The test must then make weir fetch from the origin."""
    weir.start(cutoff="1Mbit", spare="drop", **FIXED_PLANS)

    def stage(name):
        origin.add(f"/{name}", clip(name), FOR_AN_HOUR)
        weir.get(f"/{name}")
        await_state(weir, f"/{name}")
        origin.clear_log()
        return f"{weir.url}/{name}"

    yield stage
    assert origin.bytes_sent > 0


@pytest.mark.parametrize("name", ["moov-last.mp4", "film.mkv", "film.ts"])
def test_ffmpeg(name, staged):
    url, whole = staged(name), ffmpeg_pictures("-i", clip(name))
    assert ffmpeg_pictures("-i", url) == whole and len(whole) == 8 * FPS
    rest = ffmpeg_pictures("-ss", SEEK, "-i", url)
    assert rest == ffmpeg_pictures("-ss", SEEK, "-i", clip(name))
    assert 0 < len(rest) <= (8 - SEEK) * FPS + 1


@pytest.mark.parametrize("name", HEAVY_PLAYERS_CLIPS)
def test_playbin(name, staged):
    shown = playbin_pictures(staged(name))
    assert shown == playbin_pictures(clip(name).as_uri())
    assert len(shown) == pytest.approx((8 - SEEK) * FPS, abs=3)


@pytest.mark.parametrize("name", HEAVY_PLAYERS_CLIPS)
def test_chromium(name, staged, origin, weir, browser):
    url = staged(name)
    origin.add("/page.html", b"<!doctype html><title>A player</title><body>")
    browser.get(origin.url + "/page.html")
    origin.clear_log()
    browser.set_script_timeout(90)
    seen = browser.execute_async_script(WATCH, url, SEEK + 1)
    assert seen.get("width") == 256, seen
    assert seen["played"][0][0] < 0.1
    assert seen["played"][-1] == pytest.approx([SEEK + 1, 8], abs=0.2)
