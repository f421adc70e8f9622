"""Real players: ffmpeg, GStreamer's playbin, and a browser's video element."""
import pathlib
import subprocess
import sys

HERE = pathlib.Path(__file__).parent
HLS_JS = HERE / "node_modules/hls.js/dist/hls.min.js"
SEEK = 5  # seconds, of 8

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


def output_of(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120,
                            stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stderr[-2000:]
    return result.stdout


def ffmpeg_digests(*arguments):
    """A line for each frame or packet."""
    lines = output_of("ffmpeg", "-v", "error", *arguments, "-f", "framemd5", "-").splitlines()
    return [line for line in lines if not line.startswith("#")]


def ffmpeg_pictures(*arguments):
    return [line.split()[-1] for line in ffmpeg_digests(*arguments, "-an")]


def playbin_pictures(uri):
    """From SEEK on."""
    return output_of(sys.executable, HERE / "playbin.py", uri, SEEK).split()
