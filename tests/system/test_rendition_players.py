"""Renditions in real players: every frame, seamless sound, seeks, and a client on a slow link."""
import time

import pytest
import videos
from harness import FOR_AN_HOUR, wait_for
from players import HLS_JS
from renditions import (RECIPES, assert_same_frames, assert_same_sound, cuts, decode, entries,
                        is_alike, playlist_of, source, tracks, watch)

QUICK = ["film.mp4", "film.webm", "film.ts"]
REAL = ["long/wannaworktogether.mp4", "webm/rabbit320.webm"]


def slow(names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


@pytest.fixture
def film(request, origin, weir):
    """A source at /film, made up or from the public data."""
    name = request.param
    path = source(name) if name in RECIPES else request.getfixturevalue("data") / "media" / name
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="240p")
    return path


@pytest.mark.timeout(900)
@pytest.mark.parametrize("film", QUICK + slow([*sorted(RECIPES.keys() - set(QUICK)), *REAL]),
                         indirect=True)
def test_ffmpeg_gets_every_frame_and_seamless_sound_and_seeks(weir, film, tmp_path):
    target = playlist_of("/film")
    joins = cuts(weir, target)
    assert joins
    made = decode(weir.url + target, tmp_path)
    original = decode(film, tmp_path, rate=made.rate)
    assert_same_frames(made, original)
    assert_same_sound(made, original, joins)

    rest = decode(weir.url + target, tmp_path, "-ss", str(joins[-1] - 0.01))
    assert abs(rest.times[0] - made.times[0] - joins[-1]) < 0.1
    assert rest.pictures == made.pictures[-len(rest.pictures):]


PLAY = """
const [target, seekTo, done] = arguments, video = document.querySelector("video");
const patient = { default: { maxTimeToFirstByteMs: 3e5, maxLoadTimeMs: 3e5 } }, faults = [];
const hls = new Hls({ manifestLoadPolicy: patient, playlistLoadPolicy: patient,
  fragLoadPolicy: patient });
const when = (name) => new Promise((go) => video.addEventListener(name, go));
hls.on(Hls.Events.ERROR, (_, { details, fatal }) =>
  fatal ? done({ faults: [details] }) : faults.push(details));
hls.loadSource(target);
hls.attachMedia(video);
(async () => {
  await when("loadeddata");
  video.currentTime = video.buffered.start(0) + seekTo;
  await when("seeked");
  const canvas = new OffscreenCanvas(video.videoWidth, video.videoHeight).getContext("2d");
  canvas.drawImage(video, 0, 0);
  const { data } = canvas.getImageData(0, 0, video.videoWidth, video.videoHeight);
  const weights = [0.299, 0.587, 0.114, 0], pixels = data.length / 4;
  const grey = data.reduce((sum, value, at) => sum + value * weights[at % 4], 0) / pixels;
  video.currentTime = 0;
  await when("seeked");
  const before = video.getVideoPlaybackQuality().totalVideoFrames;
  video.playbackRate = video.duration > 60 ? 4 : 2;
  video.play();
  await when("ended");
  done({ faults, grey, duration: video.duration, ranges: video.buffered.length,
    start: video.buffered.start(0), sound: video.webkitAudioDecodedByteCount,
    frames: video.getVideoPlaybackQuality().totalVideoFrames - before });
})();
"""


@pytest.mark.skipif(not HLS_JS.exists(), reason="make system-test installs hls.js")
@pytest.mark.timeout(900)
@pytest.mark.parametrize("film", QUICK[:1] + slow(QUICK[1:] + REAL), indirect=True)
def test_hls_js_plays_and_seeks(origin, weir, browser, film, tmp_path):
    origin.add("/hls.js", HLS_JS)
    origin.add("/page.html", b'<!doctype html><script src="hls.js"></script><video muted></video>')
    original = decode(film, tmp_path)
    sought = len(original.times) * 7 // 10
    browser.get(f"{weir.url}/page.html")
    browser.set_script_timeout(800)
    seen = browser.execute_async_script(PLAY, playlist_of("/film", "auto"),
                                        original.times[sought] - original.times[0] + 0.015)
    # On a busy machine the encoder, or the browser's decoder, may keep a hurried player waiting.
    assert set(seen["faults"]) <= {"bufferStalledError", "bufferNudgeOnStall", "aborted"}
    assert (seen["ranges"], seen["sound"] > 0) == (1, True) and seen["start"] < 0.1
    assert seen["duration"] == pytest.approx(original.times[-1] - original.times[0], abs=0.2)
    assert seen["frames"] >= len(original.times) - 8  # a few are decoded before it plays
    assert seen["grey"] == pytest.approx(sum(original.pictures[sought]) / 64, abs=8)


def test_a_turned_picture_comes_upright_and_smaller(origin, weir, tmp_path):
    turned = videos.encode("turned.mp4", "-i", source("film.mp4", "320x192", 2), "-c", "copy",
                           "-metadata:s:v", "rotate=90")
    origin.add("/film", turned)
    weir.start(renditions="96p,480p,audio")
    small, large, sound = (weir.url + playlist_of("/film", name)
                           for name in ["96p", "480p", "audio"])
    assert [(video["codec_name"], video["width"], video["height"])
            for video in (tracks(small)["video"], tracks(large)["video"])] == [
        ("h264", 96, 160), ("h264", 192, 320)]
    assert is_alike(decode(small, tmp_path).pictures[20], decode(turned, tmp_path).pictures[20])
    assert {kind: track["codec_name"] for kind, track in tracks(sound).items()} == {"audio": "aac"}


def test_a_picture_that_ends_early_stays_until_the_sound_does(origin, weir, tmp_path):
    origin.add("/film", videos.encode("still.mp4", "-i", source("film.mp4"), "-c:a", "copy",
                                      "-vf", "trim=end=1", "-preset", "ultrafast"))
    made = decode(weir.start(renditions="240p").url + playlist_of("/film"), tmp_path)
    assert [round(time - made.times[0]) for time in made.times[24:]] == [1, 4, 8]
    assert is_alike(made.pictures[24], made.pictures[-1])
    assert len(made.samples) / made.rate == pytest.approx(10, abs=0.1)


def take_slowly(weir, target, rate):
    """Reads at `rate` bits a second, and yields how many bytes have come."""
    with weir.open(target, timeout=120) as stream:
        began, count = time.monotonic(), 0
        while piece := stream.read(8192):
            count += len(piece)
            time.sleep(max(0, began + 8 * count / rate - time.monotonic()))
            yield count


@pytest.mark.slow
def test_a_client_with_a_third_of_the_rate_stalls_on_the_source_and_not_on_auto(origin, weir):
    seconds, start_delay = 20, 2
    path = videos.encode("heavy.mp4", "-i", source("film.mp4", "640x360", seconds), "-c:a", "copy",
                         *"-vf noise=alls=20:allf=t -preset ultrafast -g 50 -b:v 3M -maxrate 3M "
                          "-bufsize 1M -movflags +faststart".split())
    size = path.stat().st_size
    rate = 8 * size / seconds / 3
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="audio,240p,360p=360p:2M")
    weir.hold("/film")  # at full speed, so the client is first thought to be fast

    began = time.monotonic()
    for count in take_slowly(weir, "/film", rate):
        if time.monotonic() - began > start_delay + seconds * count / size + 4:
            break
    assert count < size / 2, "it should be 4 s behind long before that"

    # The client has said nothing of its rate: the server has measured it.
    wait_for(lambda: weir.status()["streams"] == 0)
    offered, = entries(weir, playlist_of("/film", "auto"))
    assert offered == playlist_of("/film", "240p")
    assert sum(len(reply.body) for reply in watch(weir, offered)) < size / 3
    arrivals = []  # with the encoder's speed left out: tools/bench/renditions.py counts that in
    for segment in entries(weir, offered):
        list(take_slowly(weir, segment, rate))
        arrivals.append(time.monotonic())
    assert all(arrival - arrivals[0] < due
               for arrival, due in zip(arrivals[1:], cuts(weir, offered), strict=True))


@pytest.mark.slow
def test_a_staged_source_is_read_once_and_at_the_cutoff(origin, weir):
    seconds, cutoff = 32, 600_000
    path = videos.encode("steady.mp4", "-i", source("film.mp4", seconds=seconds), "-c:a", "copy",
                         *"-vf noise=alls=40:allf=t -preset ultrafast -g 50 -b:v 800k "
                          "-maxrate 800k -bufsize 400k -movflags +faststart".split())
    origin.add("/film", path, FOR_AN_HOUR)
    weir.start(renditions="240p", cutoff=cutoff, spare="drop").api("stage", {"paths": ["/film"]})
    missing = path.stat().st_size - sum(videos.await_state(weir, "/film")["held"][grade]
                                        for grade in ["header", "staged"])
    before, began = origin.bytes_sent, time.monotonic()
    watch(weir, playlist_of("/film"))
    drawn = origin.bytes_sent - before
    assert missing <= drawn < 1.2 * missing
    assert 8 * drawn / (time.monotonic() - began) < 1.25 * cutoff
