"""Videos for tests: real ones that ffmpeg encodes, and MP4s of any shape whose frames are noise."""
import collections
import csv
import fcntl
import hashlib
import json
import pathlib
import shutil
import struct
import subprocess

from harness import Generated, run_weir, wait_for
from harness.content import Body

FOLDER = pathlib.Path(__file__).parents[2] / "build" / "test-videos"
FPS = 25
KEY_INTERVAL = 2  # seconds

# A plan follows the origin's measured latency, and so the machine's load. With these settings the
# read-ahead bounds a play's head start instead, and the staged bytes stay as they are.
FIXED_PLANS = {"start_delay": "10s", "read_ahead": "1s"}

# File name: how ffmpeg makes it from the master, which has H.264 with B-frames, and AAC.
RECIPES = {
    "moov-first.mp4": "-c copy -movflags +faststart",
    "moov-last.mp4": "-c copy",
    "edit-list.mp4": "-ss 0.7 -c copy -copyinkf -movflags +faststart",
    "fragments.mp4": "-c copy -movflags frag_keyframe+empty_moov",
    "fragments-sidx.mp4": "-c copy -movflags frag_keyframe+dash+global_sidx",
    "fragments-dash.mp4": "-c copy -movflags frag_keyframe+empty_moov+dash",
    "fragments-late.mp4": "-c copy -movflags frag_keyframe",
    "film.mov": "-c:v copy -c:a pcm_s16le -timecode 01:00:00:00",
    "film.mkv": "-c copy",
    "live.mkv": "-c copy -live 1",
    "film.webm": "-s 160x90 -c:v libvpx -deadline realtime -cpu-used -8 -g 50 -c:a libopus",
    "film.ts": "-c copy",
    "film.m2ts": "-c copy",
    "clock-wraps.ts": "-c copy -output_ts_offset 95439",
    "film.mpg": "-s 160x90 -c:v mpeg2video -bf 2 -c:a mp2 -ar 48000",
    "film.flv": "-c copy",
    "film.avi": "-s 160x90 -c:v mpeg4 -g 50 -c:a libmp3lame",
    "film.ogv": "-s 160x96 -c:v libtheora -g 50 -c:a libvorbis",
    "sound.m4a": "-vn -c copy",
    "sound.mka": "-vn -c copy",
    "sound.aac": "-vn -c copy",
    "sound.ts": "-vn -c copy",
    "sound.mp3": "-vn",
    "sound.opus": "-vn",
    "sound.flac": "-vn",
    "sound.wav": "-vn",
}


def made_once(name, words, make):
    """The file or folder that make(path) builds from `words`, for all workers and later runs."""
    path = FOLDER / f"{hashlib.sha256(repr(words).encode()).hexdigest()[:8]}-{name}"
    FOLDER.mkdir(parents=True, exist_ok=True)
    with open(f"{path}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            unfinished = path.with_name(f"unfinished-{path.name}")
            shutil.rmtree(unfinished, ignore_errors=True)
            make(unfinished)
            unfinished.rename(path)
    return path


def ffmpeg(*words, **options):
    subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-y", *words], check=True, **options)


def encode(name, *arguments):
    """The same file on every run: it has no random ids, and no recipe's encoder heeds the clock."""
    words = [str(argument) for argument in arguments]
    return made_once(name, words, lambda path: ffmpeg(*words, "-fflags", "+bitexact", path))


def clip(name, seconds=8, seed=0):
    """A test card that breaks into noise for 2 s in every 5, which makes its rate bursty."""
    picture = (f"testsrc2=s=256x144:r={FPS}:d={seconds},"
               f"noise=alls=30:allf=t:all_seed={seed}:enable='lt(mod(t+4,5),2)'")
    master = encode("master.mp4", "-f", "lavfi", "-i", picture,
                    "-f", "lavfi", "-i", f"sine=r=24000:d={seconds}",
                    *"-c:v libx264 -preset ultrafast -bf 2 -crf 27 -threads 1 -b:a 32k".split(),
                    "-g", FPS * KEY_INTERVAL)
    return encode(name, "-i", master, *RECIPES[name].split())


def media_files(data):
    return sorted(path for path in (data / "media").rglob("*") if path.is_file())


def weir_json(*arguments, **options):
    result = run_weir(*arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def summary(place):
    """What `weir plan` says of a title: format, frames, mean_rate, header_bytes and so on."""
    return weir_json("plan", place, "--cutoff", "1M")


def play(url, *flags):
    """The report of `weir play`, which leaves as soon as the last frame has come."""
    return weir_json("play", url, "--quick", *flags, timeout=600)


def await_state(weir, path, *states):
    """The title, once it is in one of these states or else staged, has no readers, and the disk
    has caught up."""
    states = states or ["staged"]

    def is_there():
        title = weir.title(path)
        is_saved = weir.status()["pending_writes"] == 0
        return title and is_saved and title["state"] in states and not title["readers"] and title

    return wait_for(is_there, what=f"{path} to be {' or '.join(states)}")


Frame = collections.namedtuple("Frame", "time size key")


def frames(place):
    result = run_weir("trace", place)
    assert result.returncode == 0, result.stderr
    return [Frame(float(row["time"]), int(row["bytes"]), row["key"] == "1")
            for row in csv.DictReader(result.stdout.splitlines())]


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind.encode()) + b"".join(parts)


def words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


def mp4_head(sample_table, count, media_bytes):
    """All of a one-track MP4 up to its first frame."""
    description = box("mp4v", bytes(6), b"\0\1", bytes(16), words(64 << 16 | 64), bytes(50))
    media = box("mdia", box("mdhd", words(0, 0, 0, FPS, count, 0)),
                box("hdlr", words(0, 0), b"vide", bytes(13)),
                box("minf", box("stbl", box("stsd", words(0, 1), description),
                                box("stts", words(0, 1, count, 1)), sample_table)))
    movie = box("moov", box("mvhd", words(0, 0, 0, FPS, count), bytes(80)),
                box("trak", box("tkhd", words(3, 0, 0, 1, 0, count), bytes(60)), media))
    return (box("ftyp", b"isom", words(0), b"isom") + movie +
            struct.pack(">I4sQ", 1, b"mdat", 16 + media_bytes))


class NoiseMp4(Body):
    """An MP4 with frames of these sizes and a key frame each second. It takes no memory or disk."""

    def __init__(self, sizes, seed=0):
        self.sizes, self.noise = sizes, Generated(sum(sizes), seed)
        self.head = self.make_head(len(self.make_head(0)))
        self.size = len(self.head) + len(self.noise)

    def __repr__(self):
        return f"NoiseMp4({len(self.sizes)} frames, {self.size} bytes)"

    def make_head(self, offset):
        count, keys, offsets = len(self.sizes), range(0, len(self.sizes), FPS), []
        for key in keys:
            offsets.append(offset)
            offset += sum(self.sizes[key:key + FPS])
        table = (box("stss", words(0, len(keys), *(key + 1 for key in keys))) +
                 box("stsc", words(0, 1, 1, FPS, 1)) +
                 box("stsz", words(0, 0, count, *self.sizes)) +
                 box("co64", words(0, len(keys)), struct.pack(f">{len(keys)}Q", *offsets)))
        return mp4_head(table, count, len(self.noise))

    def read(self, start, end):
        skip = len(self.head)
        return self.head[start:end] + self.noise[max(start - skip, 0):max(end - skip, 0)]

    def save_sparse(self, path):
        """With zeros for frames."""
        with open(path, "wb") as file:
            file.write(self.head)
            file.truncate(self.size)
        return path


def steady(rate, seconds, seed=0):
    """A NoiseMp4 of `rate` bits a second, with all frames alike."""
    return NoiseMp4([int(rate / 8 / FPS)] * (FPS * seconds), seed)
