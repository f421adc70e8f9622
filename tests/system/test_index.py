"""The indexer, seen through `weir plan` and `weir trace`, with ffprobe as the second opinion."""
import collections
import itertools
import json
import random
import shutil
import struct
import subprocess

import pytest
import videos
from harness import GIB, KIB, refusal, run_weir
from videos import FPS, KEY_INTERVAL, RECIPES, NoiseMp4, box, clip, frames, summary, words

FORMATS = {"mp4": "mp4 mov m4a", "matroska": "mkv mka webm", "mpegts": "ts m2ts", "mpegps": "mpg",
           "ogg": "ogv opus", "flv": "flv", "avi": "avi", "aac": "aac", "mp3": "mp3",
           "flac": "flac", "wav": "wav"}
FORMAT_OF = {f".{suffix}": name for name, all in FORMATS.items() for suffix in all.split()}

Packet = collections.namedtuple("Packet", "position key")


def probe(path):
    """The packets of the picture, or if there is none of the sound."""
    output = subprocess.run(
        ["ffprobe", "-v", "quiet", "-advanced_editlist", "0", "-of", "json", "-show_entries",
         "packet=codec_type,pos,flags", path], capture_output=True, check=True).stdout
    packets = json.loads(output)["packets"]
    kind = "video" if any(packet["codec_type"] == "video" for packet in packets) else "audio"
    return [Packet(int(packet.get("pos", -1)), "K" in packet["flags"])
            for packet in packets if packet["codec_type"] == kind]


def check_table(path):
    title, table = summary(path), frames(path)
    assert [frame.key for frame in table] == [packet.key for packet in probe(path)]
    assert title["header_bytes"] + sum(frame.size for frame in table) == path.stat().st_size
    assert all(frame.size > 0 for frame in table)
    times = [frame.time for frame in table]
    assert times[0] == 0 and times == sorted(times)
    return title


def why_refused(path):
    reason = refusal("trace", path)
    assert str(path) in reason
    return reason


def saved(tmp_path, content):
    (tmp_path / "title").write_bytes(content)
    return tmp_path / "title"


@pytest.mark.parametrize("name", RECIPES)
def test_each_container_has_the_frames_that_ffprobe_finds(name):
    title = check_table(clip(name))
    assert title["format"] == FORMAT_OF[clip(name).suffix]
    # The last fragment, or a second of Ogg pages, is due all at once and so takes no time.
    shortfall = KEY_INTERVAL if name.startswith("fragments") else 1
    assert 8 - shortfall <= title["duration_s"] <= 8.1


def test_every_public_file_has_the_frames_that_ffprobe_finds(data):
    indexed = 0
    for path in videos.media_files(data):
        if path.name.endswith("init.mp4"):
            assert "no frames of picture or sound" in why_refused(path)
        elif path.suffix == ".m4s":
            why_refused(path)
        elif path.suffix not in (".m3u8", ".mpd"):
            check_table(path)
            indexed += 1
    assert indexed > 50


def test_the_odd_public_files_take_their_real_time(data):
    def duration(name):
        return summary(data / "media" / name)["duration_s"]

    assert duration("fmp4/sample_fragmented.mp4") <= 1.1  # it claims 39 hours
    assert duration("mp4/bbb_800x640_768kbps_30fps_avc_2b_firstpts_10_sec.mp4") == pytest.approx(4)
    assert duration("long/wannaworktogether.mp4") == pytest.approx(180.2, abs=0.1)


@pytest.mark.parametrize("name", ["moov-first.mp4", "moov-last.mp4", "film.flv"])
def test_a_frame_runs_from_its_packet_to_the_next(name):
    positions = [packet.position for packet in probe(clip(name))]
    gaps = [after - before for before, after in itertools.pairwise(positions)]
    # The first frame also takes in the sound before it, and the last the sound after it.
    assert [frame.size for frame in frames(clip(name))][1:-1] == gaps[1:]


@pytest.mark.parametrize("name, first, landing", [
    ("fragments.mp4", b"moof", lambda at: at[4:8] == b"moof"),
    ("film.mkv", b"\x1f\x43\xb6\x75", lambda at: at.startswith(b"\x1f\x43\xb6\x75")),
    ("film.ts", b"\x47", lambda at: at[:3] in (b"\x47\x40\x00", b"\x47\x40\x11")),
], ids=["moof", "cluster", "tables"])
def test_a_key_frame_begins_where_a_seek_lands(name, first, landing):
    content, table = clip(name).read_bytes(), frames(clip(name))
    start = content.index(first) - (4 if first == b"moof" else 0)
    offsets = itertools.accumulate((frame.size for frame in table), initial=start)
    keys = [offset for offset, frame in zip(offsets, table) if frame.key]
    assert len(keys) == 8 // KEY_INTERVAL
    assert all(landing(content[offset:offset + 8]) for offset in keys)


def test_time_runs_on_where_a_clock_wraps_or_is_reset(tmp_path):
    plain = [frame.time for frame in frames(clip("film.ts"))]
    assert [frame.time for frame in frames(clip("clock-wraps.ts"))] == pytest.approx(plain, abs=0.1)
    joined = summary(saved(tmp_path, clip("film.ts").read_bytes() * 2))
    assert joined["frames"] == 2 * len(plain)
    assert joined["duration_s"] == pytest.approx(2 * plain[-1], abs=0.3)


def test_a_video_is_known_by_content_and_not_by_name(tmp_path):
    shutil.copy(clip("film.mkv"), tmp_path / "notes.csv")
    assert summary(tmp_path / "notes.csv")["format"] == "matroska"
    (tmp_path / "noise.mp4").write_bytes(random.Random(1).randbytes(64 * KIB))
    assert "neither a video" in why_refused(tmp_path / "noise.mp4")


@pytest.mark.parametrize("name", ["moov-first.mp4", "moov-last.mp4", "film.avi"])
def test_of_a_file_with_an_index_little_else_is_read(name, origin):
    origin.add("/film", clip(name))
    title = summary(origin.url + "/film")
    assert title == summary(clip(name))
    assert origin.bytes_sent <= title["header_bytes"] + 32 * KIB
    assert len(origin.requests) <= 8


@pytest.mark.parametrize("ranges", ["multi", "none"])
def test_a_file_without_an_index_is_read_once(ranges, origin):
    origin.ranges = ranges
    film = origin.add("/film", clip("film.mkv"))
    assert frames(origin.url + "/film") == frames(clip("film.mkv"))
    assert origin.bytes_sent == len(film.body)


def test_frames_past_four_gibibytes(origin):
    sizes = [GIB // 500 + number for number in range(2500)]
    film = origin.add("/film", NoiseMp4(sizes))
    table = frames(origin.url + "/film")
    assert [frame.size for frame in table] == sizes
    assert [frame.key for frame in table] == [number % FPS == 0 for number in range(len(sizes))]
    assert origin.bytes_sent <= len(film.body.head) + 8 * KIB


def test_too_many_frames_are_refused(tmp_path):
    count = 4_000_001
    table = (box("stsc", words(0, 1, 1, count, 1)) + box("stsz", words(0, 1, count)) +
             box("stco", words(0, 1, 1024)))
    path = saved(tmp_path, videos.mp4_head(table, count, count + 1024) + bytes(count + 1024))
    assert "more than 4000000 frames" in why_refused(path)


@pytest.mark.parametrize("name", [
    "moov-first.mp4", "moov-last.mp4", "fragments.mp4", "film.mkv", "live.mkv", "film.ts",
    "film.flv", "film.avi", "film.ogv", "sound.wav"])
def test_a_truncated_file_is_called_so(name, tmp_path):
    content = clip(name).read_bytes()
    assert "truncated" in why_refused(saved(tmp_path, content[:len(content) * 2 // 3 | 1]))


@pytest.mark.parametrize("name", ["fragments.mp4", "film.mkv", "film.ts", "film.flv", "film.ogv"])
def test_a_scan_names_the_byte_at_which_a_file_is_corrupt(name, tmp_path):
    content = bytearray(clip(name).read_bytes())
    quarter = len(content) // 4
    content[quarter:3 * quarter] = bytes(2 * quarter)
    reason = why_refused(saved(tmp_path, content))
    assert "corrupt" in reason
    assert quarter <= int(reason.split("at byte ")[1]) <= 3 * quarter


def test_an_index_that_points_past_the_end_is_refused(tmp_path):
    content = bytearray(clip("moov-first.mp4").read_bytes())
    struct.pack_into(">I", content, content.index(b"stco") + 12, 2 * len(content))
    assert "its last frame runs to" in why_refused(saved(tmp_path, content))


def damaged(content, dice):
    """Cut short, or with a few bytes changed near either end, where the structure is."""
    content = bytearray(content)
    if dice.random() < 0.25:
        return content[:dice.randrange(1, dice.choice([100, len(content)]))]
    for _ in range(dice.choice([1, 4, 30])):
        place = dice.randrange(min(dice.choice([200, 6000]), len(content)))
        value = dice.choice([0, 255, dice.randrange(256)])
        content[dice.choice([place, place, -1 - place])] = value
    return content


def check_damage(paths, rounds, tmp_path):
    outcomes = collections.Counter()
    for path, seed in itertools.product(paths, range(rounds)):
        content = damaged(path.read_bytes(), random.Random(f"{path.name[9:]} {seed}"))
        result = run_weir("plan", saved(tmp_path, content), "--cutoff", "1M", "--json")
        outcomes[result.returncode] += 1
        if result.returncode == 0:
            title = json.loads(result.stdout)
            assert title["header_bytes"] + title["staged_bytes"] <= title["bytes"] == len(content)
        else:
            assert "parser" not in result.stderr, f"{path.name}, seed {seed}"
    assert outcomes.keys() == {0, 1}


def test_a_damaged_file_gets_a_table_or_a_reason(tmp_path):
    check_damage(map(clip, RECIPES), 1, tmp_path)


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_many_damaged_files_get_a_table_or_a_reason(tmp_path):
    check_damage(map(clip, RECIPES), 25, tmp_path)


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_damaged_public_files_get_a_table_or_a_reason(data, tmp_path):
    paths = [path for path in videos.media_files(data)
             if path.suffix not in (".m4s", ".m3u8", ".mpd")]
    check_damage(paths, 6, tmp_path)
