"""`weir plan` and `weir trace` on frame traces."""
import csv
import xml.etree.ElementTree as ElementTree

import pytest
from harness import run_weir
from traces import SAVED_FORMS, as_csv, bursty, save
from videos import frames, summary, weir_json

EXAMPLE = as_csv([(size, number in (0, 4))
                  for number, size in enumerate([300, 20, 20, 20, 260, 140, 30, 250])], fps=1)
FRAMES = bursty(240)

# Name: frames a second, whether it marks key frames, and the row of frame n, of size s and type k.
FAMILIES = {
    "tub-verbose": (25, True, lambda n, s, k: f"{n + 1}\t\t{k}\t\t{40 * n}\t\t{s}"),
    "tub-terse": (25, False, lambda n, s, k: f"{s}"),
    "asu-verbose": (30, True, lambda n, s, k: f"{n}\t{n / .03:.5f}\t{k}\t{8 * s}\t41.5\t44\t43"),
    "asu-terse": (30, False, lambda n, s, k: f"{8 * s - 3}\t41.5"),
    "mmgc2019": (25, True, lambda n, s, k: f"{n / 25 - 2 + n % 3 / 99}\t{8.0 * s}\t{+(k == 'I')}"),
    "syncodecs": (24, True, lambda n, s, k: f"{n} {k} 0. {n / 24:.6f} {s}"),
    "evalvid": (30, True, lambda n, s, k: f"{n + 1}\t{k.replace('I', 'H')}\t{s}\t2\t{n / 30:.3f}"),
}


@pytest.fixture
def example(tmp_path):
    return save(tmp_path / "example.csv", EXAMPLE)


def test_every_reference_total_is_matched(data):
    with open(data / "staging-expected.csv") as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        for staging in "cc", "oc", "oc-seek":
            plan = weir_json("plan", data / row["trace"], "--cutoff", row["cutoff"],
                             "--staging", staging)
            assert (plan["frames"], plan["bytes"]) == (int(row["frames"]), int(row["bytes"]))
            assert plan["duration_s"] == pytest.approx(plan["frames"] / int(row["fps"]))
            assert plan["staged_bytes"] == pytest.approx(int(row[staging]), rel=0.001), row


def test_every_published_trace_is_read_as_its_family_and_twins_agree(data):
    found = {path: summary(path) for path in (data / "frame-traces").glob("*/*")}
    for path, plan in found.items():
        assert plan["format"] == path.parent.name.replace("variant", "verbose")
    terse = [path for path in found if "terse" in path.name.lower()]
    assert terse
    for path in terse:
        twin = found[data / str(path.relative_to(data)).replace("terse", "verbose")
                     .replace("Terse", "Verbose")]
        assert (found[path]["bytes"], found[path]["frames"]) == (twin["bytes"], twin["frames"])


@pytest.mark.parametrize("staging, staged", [("cc", 550), ("oc", 140), ("oc-seek", 280),
                                             ("none", 1040)])
def test_the_worked_example(example, staging, staged):
    plan = weir_json("plan", example, "--cutoff", "100B/s", "--staging", staging)
    assert (plan["frames"], plan["bytes"], plan["duration_s"]) == (8, 1040, 8)
    assert (plan["header_bytes"], plan["staged_bytes"]) == (0, staged)
    assert plan["link_utilisation"] == pytest.approx((1040 - staged) / 800)


def test_the_table_compares_all_three_from_a_pipe():
    table = run_weir("plan", "-", "--cutoff", "800", input=EXAMPLE).stdout
    assert [row.split()[:2] for row in table.splitlines()[-3:]] == [
        ["cc", "550"], ["oc", "140"], ["oc-seek", "280"]]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_is_recognised_by_content(tmp_path, family):
    fps, marks_keys, row = FAMILIES[family]
    path = save(tmp_path / "nameless", "\n".join(
        row(number, size, "I" if key else "P") for number, (size, key) in enumerate(FRAMES)))
    read = frames(path)
    assert summary(path)["format"] == family
    assert [frame.size for frame in read] == [size for size, _ in FRAMES]
    assert [frame.key for frame in read[1:]] == [key and marks_keys for _, key in FRAMES[1:]]
    assert read[-1].time == pytest.approx((len(FRAMES) - 1) / fps)


def test_what_is_assumed_is_said_until_flags_settle_it(tmp_path):
    path = save(tmp_path / "sizes", "800\n1600\n")
    notes = run_weir("trace", path).stderr
    assert "taken as bytes" in notes and "--unit" in notes
    assert "25 frames a second assumed" in notes and "--fps" in notes
    settled = run_weir("trace", path, "--unit", "bits", "--fps", "2")
    assert settled.stdout == "time,bytes,key\n0.000000,100,1\n0.500000,200,0\n"
    assert "--unit" not in settled.stderr and "--fps" not in settled.stderr


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_trace_as_people_save_it(tmp_path, form):
    clean = as_csv(FRAMES)
    assert run_weir("trace", save(tmp_path / "saved", SAVED_FORMS[form](clean))).stdout == clean


def test_units(example):
    for rate in "2M", "2Mbit", "2 mbps", "250kB/s", "2000000":
        plan = weir_json("plan", example, "--cutoff", rate, "--start-delay", "500 MS")
        assert (plan["cutoff"], plan["start_delay_s"]) == (2_000_000, 0.5)


@pytest.mark.parametrize("flags, named", [
    ("", "--cutoff"),
    ("--cutoff", "--cutoff needs a value"),
    ("--cutof 1M", "did you mean --cutoff"),
    ("--cutoff 2Mparsecs", "2Mparsecs"),
    ("--cutoff 0", "'0'"),
    ("--cutoff=-1M", "-1M"),
    ("--cutoff 1M --start-delay 3furlongs", "3furlongs"),
    ("--cutoff 1M --staging best", "oc-seek"),
    ("--cutoff 1M --unit nibbles", "nibbles"),
    ("--cutoff 1M --fps 0", "--fps"),
    ("--cutoff 1M another.csv", "one media file"),
])
def test_bad_usage_is_named(example, flags, named):
    result = run_weir("plan", example, *flags.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert named in result.stderr


@pytest.mark.parametrize("content, named", [
    ("time,bytes,key\n0,10,1\n1,many,0\n", "bad.csv:3: the frame size 'many'"),
    ("time,bytes,key\n0,10,1\n\n1,-5,0\n", "bad.csv:4: the frame size '-5'"),
    ("time,bytes,key\n1,10,1\n0,10,0\n", "bad.csv:3: the time 0 goes back"),
    ("time,bytes,key\n0,10,perhaps\n", "bad.csv:2: 'perhaps'"),
    ("time;bytes;key\n0;1.234;1\n", "bad.csv:2: the frame size '1.234' is ambiguous"),
    ("time,bytes,key\n0,5000000000,1\n", "bad.csv:2: a frame must be smaller"),
    ("1 I 0 500\n2 P 40\n", "bad.csv:2: 3 columns"),
    ("time,bytes,key\n", "no frames"),
    ("", "is empty"),
    ("Dear reader,\n", "bad.csv:1: 'Dear reader,'"),
    (bytes(range(256)), "neither a video"),
])
def test_a_bad_trace_is_named(tmp_path, content, named):
    result = run_weir("plan", save(tmp_path / "bad.csv", content), "--cutoff", "1M")
    assert (result.returncode, result.stdout) == (1, "")
    assert named in result.stderr


def test_the_plot_is_sound_and_a_name_stays_text(tmp_path):
    path = save(tmp_path / "<img src=x>.csv", as_csv(FRAMES))
    for name in "plot.svg", "plot.html":
        assert run_weir("plan", path, "--cutoff", "700k", "--plot", tmp_path / name).returncode == 0
    labels = set(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert {"staged", "from the origin", "cutoff"} <= labels
    page = (tmp_path / "plot.html").read_text()
    assert "img src=x" in page and "<img" not in page
