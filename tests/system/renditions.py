"""Sources for transcoding, and a close look at what is made of them."""
import array
import contextlib
import dataclasses
import itertools
import json
import math
import pathlib
import re
import subprocess
import urllib.parse

import videos
from harness import wait_for

SECONDS = 10
H264 = "-c:v libx264 -preset ultrafast -threads 1 -bf 2"
VP8 = "-c:v libvpx -deadline realtime -cpu-used -8"

# Key frames are 1.8 s apart, so that even steps do not fall on them.
RECIPES = {
    "film.mp4": f"{H264} -c:a aac -ar 44100",
    "film.webm": f"{VP8} -c:a libvorbis -ar 44100",
    "film.ts": f"{H264} -c:a aac -ar 44100",
    "opus.webm": f"{VP8} -c:a libopus",
    "film.mkv": f"{H264} -c:a aac -ar 44100",
    "live.mkv": f"{H264} -c:a flac -reserve_index_space 0",
    "open-groups.mp4": f"{H264} -x264-params open-gop=1:keyint=44 -c:a aac",
    "one-key.mp4": f"{H264} -g 9999 -c:a aac -ar 22050",
    "fragments.mp4": f"{H264} -c:a aac -movflags frag_keyframe+dash+global_sidx+delay_moov",
    "uneven.mp4": f"-vf select=not(between(t\\,2\\,3)*mod(n\\,5)) -fps_mode vfr {H264} -c:a aac",
    "surround.ts": f"{H264} -c:a ac3 -ac 6",
    "clock-wraps.ts": f"{H264} -c:a aac -output_ts_offset 95439",
    "film.mov": f"{H264} -pix_fmt yuv422p10le -c:a pcm_s16le -ar 96000",
    "film.flv": f"{H264} -c:a aac -ar 44100",
    "film.avi": "-c:v mpeg4 -q:v 5 -c:a libmp3lame",
}


def source(name, size="160x96", seconds=SECONDS):
    """Each frame is plainly brighter or darker than those around it, and the tone keeps rising."""
    picture = (f"testsrc2=s={size}:r=25:d={seconds},"
               "eq=contrast=0.5:saturation=0.4:brightness='(mod(n*5,12)-6)/25':eval=frame")
    tone = f"aevalsrc=0.4*sin(2*PI*(300*t+20*t*t)):s=48000:d={seconds}"
    return videos.encode(name, "-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", tone, "-g", 45,
                         *RECIPES[name].split())


def playlist_of(path, profile="240p", query=""):
    return f"/_weir/{profile}{path}/index.m3u8{query}"


def entries(weir, target, headers=()):
    """The targets that a playlist lists."""
    response = weir.get(target, headers, timeout=120)
    assert response.status == 200, response
    return [urllib.parse.urljoin(target, line) for line in response.body.decode().splitlines()
            if not line.startswith("#")]


def cuts(weir, target):
    """The times at which one segment gives way to the next."""
    lengths = re.findall(r"#EXTINF:([\d.]+)", weir.get(target, timeout=120).body.decode())
    return list(itertools.accumulate(map(float, lengths)))[:-1]


def watch(weir, target, headers=()):
    """The reply for each segment, once the server has nothing left to do."""
    replies = [weir.get(segment, headers, timeout=120)
               for segment in entries(weir, target, headers)]
    assert {reply.status for reply in replies} == {200}, replies
    rest(weir)
    return replies


def rest(weir):
    def is_idle():
        report = weir.api("renditions")
        return not report["running"] and not report["queued"]

    wait_for(is_idle, 120, what="the workers to rest")
    weir.settle()


def workers(weir):
    """The ids of the server's transcoding processes."""
    found = []
    for children in pathlib.Path(f"/proc/{weir.process.pid}/task").glob("*/children"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            found += [int(child) for child in children.read_text().split()
                      if b"transcode-child" in pathlib.Path(f"/proc/{child}/cmdline").read_bytes()]
    return found


def tracks(place):
    result = subprocess.run(["ffprobe", "-v", "error", "-of", "json", "-show_streams", place],
                            capture_output=True, check=True)
    return {track["codec_type"]: track for track in json.loads(result.stdout)["streams"]}


@dataclasses.dataclass
class Decoded:
    times: list  # of the frames
    pictures: list  # each as 8 by 8 greys
    sound_times: list  # (time, samples) of each frame of sound
    samples: array.array
    rate: int


def decode(place, folder, *flags, rate=None):
    """What ffmpeg shows and sounds, with the file's own times. It must have no complaint."""
    greys, samples = folder / "greys", folder / "samples"
    sound = f"aformat=channel_layouts=mono{f':sample_rates={rate}' * bool(rate)},ashowinfo"
    result = subprocess.run(
        ["ffmpeg", "-nostdin", "-y", "-nostats", "-v", "level+info", "-copyts", *flags, "-i", place,
         "-vf", "scale=8:8:flags=area,format=gray,showinfo=checksum=0", "-fps_mode", "passthrough",
         "-enc_time_base", "1/90000", "-f", "rawvideo", greys,
         "-af", sound, "-f", "s16le", samples],
        capture_output=True, text=True, check=True)
    complaints = re.findall(r".*\[(?:warning|error)\].*", result.stderr)
    assert not complaints or not str(place).startswith("http"), complaints
    sounds = re.findall(r"ashowinfo.* pts:(-?\d+) .* rate:(\d+) nb_samples:(\d+)", result.stderr)
    tick = re.search(r"_showinfo.*config in time_base: (\d+)/(\d+)", result.stderr)
    grey = greys.read_bytes()
    return Decoded([int(stamp) * int(tick[1]) / int(tick[2])
                    for stamp in re.findall(r"_showinfo.* pts: *(-?\d+) ", result.stderr)],
                   [grey[at:at + 64] for at in range(0, len(grey), 64)],
                   [(int(stamp) / int(hertz), int(count)) for stamp, hertz, count in sounds],
                   array.array("h", samples.read_bytes()), int(sounds[0][1]))


def is_alike(picture, other):
    return sum(abs(a - b) for a, b in zip(picture, other)) < 5 * len(picture)


def assert_same_frames(made, original):
    assert len(made.times) == len(original.times) == len(made.pictures)
    shift = made.times[0] - original.times[0]
    assert max(abs(a - b - shift) for a, b in zip(made.times, original.times)) < 0.002
    assert [index for index, pair in enumerate(zip(made.pictures, original.pictures))
            if not is_alike(*pair)] == []


def assert_same_sound(made, original, joins):
    """From start to end, one shift lays the sounds together, within 15 ms of the picture's."""
    size, rate = 1024, made.rate

    def power(start, lag=None):
        """Of the original from there on, or with a lag, of what the other differs by."""
        ours = original.samples[start:start + size]
        theirs = [0] * size if lag is None else made.samples[start + lag:start + lag + size]
        return math.sqrt(sum((a - b) ** 2 for a, b in zip(ours, theirs, strict=True)) / size)

    for (time, count), (following, _) in itertools.pairwise(made.sound_times):
        assert abs(following - time - count / rate) < 1.5 / rate, f"a gap at {time} s"
    lead = original.times[0] - original.sound_times[0][0]
    in_step = round((made.times[0] - made.sound_times[0][0] - lead) * rate)
    powers = {start: power(start)
              for start in range(rate // 2, len(original.samples) - rate // 4, rate // 4)}
    loud = [start for start in powers if powers[start] > max(powers.values()) / 8]
    lag = min(range(in_step - rate // 70, in_step + rate // 70),
              key=lambda lag: power(loud[-1], lag))
    for start in loud[0], loud[-1]:
        error = power(start, lag)
        assert error < power(start), f"out of step at {start / rate} s"
        assert error < min(power(start, lag + slip) for slip in [-20, -3, 3, 20])
    assert abs(len(made.samples) - lag - len(original.samples)) < 0.1 * rate
    for join in joins:
        at = round((join + max(lead, 0)) * rate)
        errors = {step: power(at + step * size // 2, lag) for step in range(-16, 16)}
        around = max(error for step, error in errors.items() if abs(step) > 2)
        assert max(errors.values()) < 2 * around + 60, f"a click at {join} s"
