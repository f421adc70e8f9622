"""Real players play and seek in a staged title, and show what they show without weir."""
import pathlib
import subprocess
import sys

import pytest
from videos import FPS, await_state, clip

SEEK = 5  # seconds, of 8
HEAVY_PLAYERS_CLIPS = ["moov-last.mp4", pytest.param("film.mkv", marks=pytest.mark.slow)]


@pytest.fixture
def staged(origin, weir):
    """Stages a clip, and gives its URL. The test must then make weir fetch from the origin."""
    weir.start(cutoff="1Mbit", spare="drop")

    def stage(name):
        origin.add(f"/{name}", clip(name), {"Cache-Control": "max-age=3600"})
        weir.get(f"/{name}")
        await_state(weir, f"/{name}")
        origin.clear_log()
        return f"{weir.url}/{name}"

    yield stage
    assert origin.bytes_sent > 0


def output_of(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120,
                            stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stderr[-2000:]
    return result.stdout


@pytest.mark.parametrize("name", ["moov-last.mp4", "film.mkv", "film.ts"])
def test_ffmpeg(name, staged):
    def pictures(place, seek):
        lines = output_of("ffmpeg", "-v", "error", *seek, "-i", place, "-an", "-f", "framemd5", "-")
        return [line.split()[-1] for line in lines.splitlines() if not line.startswith("#")]

    url, whole = staged(name), pictures(clip(name), [])
    assert pictures(url, []) == whole and len(whole) == 8 * FPS
    rest = pictures(url, ["-ss", SEEK])
    assert rest == pictures(clip(name), ["-ss", SEEK]) and 0 < len(rest) <= (8 - SEEK) * FPS + 1


@pytest.mark.parametrize("name", HEAVY_PLAYERS_CLIPS)
def test_playbin(name, staged):
    def pictures(uri):
        return output_of(sys.executable, pathlib.Path(__file__).with_name("playbin.py"), uri,
                         SEEK).split()

    shown = pictures(staged(name))
    assert shown == pictures(clip(name).as_uri())
    assert len(shown) == pytest.approx((8 - SEEK) * FPS, abs=3)


WATCH = """
const [url, seek, done] = arguments;
const video = document.body.appendChild(document.createElement("video"));
const next = event => new Promise(resolve => video.addEventListener(event, resolve, {once: true}));
video.onerror = () => done({error: video.error.message});
video.muted = true;
video.src = url;
(async () => {
    await video.play();
    while (video.currentTime < 1) await next("timeupdate");
    video.currentTime = seek;
    await next("ended");
    const played = Array.from(video.played, (_, i) => [video.played.start(i), video.played.end(i)]);
    done({played, width: video.videoWidth});
})();
"""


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
