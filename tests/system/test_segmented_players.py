"""Real players show the same HLS and DASH through weir as from the origin."""
import pytest
import streams
from harness import FOR_AN_HOUR, Reply, wait_for
from players import HLS_JS, SEEK, WATCH, ffmpeg_digests, playbin_pictures
from streams import PACKAGES, await_renditions, package, publish
from videos import FPS


def packets(url):
    """A digest of each packet of each stream. Streams may interleave differently each time."""
    lines = ffmpeg_digests("-i", url, "-map", "0:v?", "-map", "0:a?", "-c", "copy")
    return sorted(lines, key=lambda line: line[:2])


@pytest.fixture
def staged(origin, weir):
    """Stages a title, and gives its path. The test must then make weir fetch from the origin."""
    weir.start(cutoff="1Mbit", spare="drop")

    def stage(name):
        path = publish(origin, package(name))
        weir.stage(path)
        await_renditions(weir)
        origin.clear_log()
        return path

    yield stage
    assert any(request.status == 206 for request in origin.requests)


@pytest.mark.parametrize("name", PACKAGES)
def test_ffmpeg_cold_and_then_staged(name, origin, weir):
    path = publish(origin, package(name))
    direct = packets(origin.url + path)
    assert sum(line.startswith("0,") for line in direct) == 8 * FPS
    weir.start(cutoff="1Mbit", spare="drop")
    assert packets(weir.url + path) == direct
    video, *_ = await_renditions(weir)
    assert video["format"] == name.partition("-")[0]
    assert 0 < video["plan"]["staged_bytes"] < video["size"]
    assert packets(weir.url + path) == direct


def test_ffmpeg_on_every_public_title(data, origin, weir):
    weir.start(cutoff="8Mbit", spare="drop")
    tops = [playlist for playlist in streams.public_playlists(data)
            if playlist.stem in ("master", "playlist", "manifest", "dash")]
    for playlist in tops:
        path = publish(origin, playlist, f"/{playlist.parent.name}/")
        direct = packets(origin.url + path)
        assert len(direct) > 10 and packets(weir.url + path) == direct, playlist
        await_renditions(weir)
        assert packets(weir.url + path) == direct, playlist
    assert len(tops) == 6


@pytest.mark.parametrize("name", ["hls-fmp4-apart", "dash-timeline", "dash-base"])
def test_ffmpeg_follows_a_playlist_that_was_redirected(name, origin, weir):
    path = publish(origin, package(name))
    old = "/old/place/" + path.rpartition("/")[2]
    origin.hook = lambda request, _: Reply(302, {"Location": path}) if request.path == old else None
    direct = packets(origin.url + path)
    origin.clear_log()
    assert packets(weir.start().url + old) == direct
    assert all("weir" in request.headers["Via"] for request in origin.requests)


@pytest.mark.parametrize("name", ["dash-timeline", "dash-base"])
def test_ffmpeg_follows_an_absolute_base_url_through_the_cache(name, origin, weir):
    path = publish(origin, package(name))
    base = f"<BaseURL>{origin.url}/t/</BaseURL><Period".encode()
    origin.add("/other/v.mpd", package(name).read_bytes().replace(b"<Period", base))
    direct = packets(origin.url + path)
    origin.clear_log()
    assert packets(weir.start().url + "/other/v.mpd") == direct
    assert all("weir" in request.headers["Via"] for request in origin.requests)


@pytest.mark.parametrize("name", ["hls-ts", "dash-timeline"])
def test_playbin(name, staged, origin, weir):
    path = publish(origin, package(name))
    direct = playbin_pictures(origin.url + path)
    assert playbin_pictures(weir.url + staged(name)) == direct
    assert len(direct) == pytest.approx((8 - SEEK) * FPS, abs=FPS)


WATCH_WITH_HLS_JS = WATCH.replace("video.src = url;", """
const hls = new Hls({maxBufferLength: 2, maxMaxBufferLength: 2});
hls.on(Hls.Events.ERROR, (_, error) => error.fatal && done({error: error.details}));
hls.loadSource(url);
hls.attachMedia(video);
""")


@pytest.mark.skipif(not HLS_JS.exists(), reason="make system-test installs hls.js")
@pytest.mark.parametrize("name", ["hls-fmp4-apart", *(
    pytest.param(name, marks=pytest.mark.slow) for name in ["hls-ts", "hls-ranges",
                                                            "hls-encrypted"])])
def test_hls_js(name, staged, origin, weir, browser):
    path = staged(name)
    origin.add("/hls.js", HLS_JS, FOR_AN_HOUR)
    origin.add("/page.html", b'<!doctype html><title>A player</title><script src="hls.js"></script>'
                             b"<body>")
    browser.get(weir.url + "/page.html")
    wait_for(lambda: browser.execute_script("return Boolean(window.Hls)"))
    origin.clear_log()
    browser.set_script_timeout(90)
    seen = browser.execute_async_script(WATCH_WITH_HLS_JS, path, SEEK + 1.5)
    assert browser.execute_script("return document.querySelector('video').src").startswith("blob:")
    assert seen.get("width") == 256, seen
    assert seen["played"][0][0] < 0.2
    assert seen["played"][-1] == pytest.approx([SEEK + 1.5, 8], abs=0.3)
