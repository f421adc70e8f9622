"""The replayer's model, against figures worked by hand and against plain second opinions."""
import collections
import csv
import functools
import html.parser
import os
import pathlib
import pty
import random
import subprocess
import sys

import pytest
from harness import BINARY, run_weir
from traces import as_csv, bursty, save
from videos import NoiseMp4, weir_json

approx = pytest.approx
FILM = bursty(3000)  # two minutes, at about 800 kbit/s


def steady(size, seconds=100):
    """One frame a second, each a key."""
    return as_csv([(size, True)] * seconds, fps=1)


@pytest.fixture
def titles(tmp_path):
    folder = tmp_path / "titles"
    save(folder / "film.csv", as_csv(FILM))
    for name, size in {"a": 2000, "b": 2000, "c": 2000, "light": 500}.items():
        save(folder / f"{name}.csv", steady(size))
    return folder


@pytest.fixture
def replay(titles):
    """One run of these rows. Unless told otherwise, a stream gets 1,000 bytes a second."""
    def run(rows, **flags):
        flags = {"cutoff": "8k", "cache_size": "1G", "policy": "fir", "overhead": 0,
                 "spare": "drop"} | flags
        text = "time,title,start,seconds,event\n" + "".join(f"{row}\n" for row in rows)
        words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        only, = weir_json("replay", "--requests", "-", "--titles", titles, *words,
                          input=text)["runs"]
        return only
    return run


@pytest.fixture
def generated(tmp_path):
    for seed in range(3):
        save(tmp_path / "sources" / f"{seed}.csv", as_csv(bursty(4000, seed), fps=10))
    return functools.partial(weir_json, "replay", "--titles", tmp_path / "sources",
                             "--library", 60, "--title-length", "60s", "--plays", 600)


def cold_stall(frames, rate, first=0, fps=25):
    """Seconds of stall with nothing held, and with no limit on reading ahead."""
    arrival, start, stall = 0, None, 0
    for shown, (size, _) in enumerate(frames[first:], 1):
        arrival += size / rate
        start = start or max(1, arrival)
        stall += max(0, arrival - (start + shown / fps + stall))
    return stall


def test_a_cold_play_at_half_its_rate(replay):
    run = replay(["0,a"])
    # The first frame comes at 2 s and the last at 200 s, when it was due at 102 s.
    assert (run["start_delay_s"], run["stall_s"]) == approx((2, 98))
    assert (run["stalled_share"], run["hit_ratio"], run["byte_hit_ratio"]) == (1, 0, 0)
    assert run["origin_bytes"] == 200_000
    assert run["link_utilisation"] == approx(1)


@pytest.mark.parametrize("first", [0, 1212])
@pytest.mark.parametrize("rate", [60_000, 90_000, 110_000])
def test_stalls_are_reckoned_frame_by_frame(replay, rate, first):
    expected = cold_stall(FILM, rate, first)
    rows = [f"0,film,{(first + 5) / 25 if first else 0}"]
    assert replay(rows, cutoff=8 * rate, read_ahead="1h")["stall_s"] == approx(expected, abs=0.01)
    alone = replay(rows, cutoff=8 * rate, link=8 * rate, read_ahead="1h")
    assert alone["stall_s"] == approx(expected, abs=0.01)


@pytest.mark.parametrize("layout", ["gop", "frame"])
@pytest.mark.parametrize("staging", ["cc", "oc", "oc-seek", "none"])
def test_a_second_play_costs_what_the_plan_leaves(replay, titles, staging, layout):
    plan = weir_json("plan", titles / "film.csv", "--cutoff=700k", "--staging", staging,
                     "--layout", layout)
    run = replay(["0,film", "1000,film"], cutoff="700k", staging=staging, layout=layout,
                 warmup="50%")
    assert (run["requests"], run["stalled"], run["hit_ratio"]) == (1, 0, 1)
    assert run["origin_bytes"] == plan["bytes"] - plan["staged_bytes"]
    assert run["byte_hit_ratio"] == approx(plan["staged_bytes"] / plan["bytes"])


@pytest.mark.parametrize("link", [{}, {"link": "700k"}])
def test_only_oc_seek_is_safe_after_a_seek(replay, link):
    rows = ["0,film"] + [f"{1000 * (n + 1)},film,{n * 1.92}" for n in range(60)]
    stalled = {staging: replay(rows, cutoff="700k", staging=staging, warmup="2%", **link)["stalled"]
               for staging in ["oc", "oc-seek"]}
    assert stalled["oc-seek"] == 0 < stalled["oc"]


def test_spare_bytes_are_kept_while_there_is_room(replay):
    assert replay(["0,a", "1000,a"], spare="keep")["origin_bytes"] == 200_000


def test_a_half_evicted_title_earns_half(replay):
    # Each plan is 99,000 bytes, so b takes half of a's: its last frames.
    run = replay(["0,a", "1000,b", "2000,a"], cache_size=148_500, warmup="67%")
    assert (run["hit_ratio"], run["stalled"]) == (0, 1)
    assert run["staged_hit_ratio"] == approx(0.5, abs=0.01)


def test_an_early_stop_wastes_its_read_ahead(replay):
    run = replay(["0,light,0,30"], read_ahead="10s")
    assert run["bytes"] == 30 * 500
    assert run["origin_bytes"] == approx(40 * 500, abs=500)


def test_latency_and_the_header_delay_the_start(replay, titles):
    video = NoiseMp4([100] * 250)
    video.save_sparse(titles / "video.mp4")
    run = replay(["0,video"], latency="2s")
    assert run["start_delay_s"] == approx(2 + (len(video.head) + 100) / 1000)
    assert run["origin_bytes"] == run["bytes"] == len(video)


def test_an_update_drops_what_is_held(replay, tmp_path):
    plays = ["0,a", "1000,a", "2000,a"]
    assert replay(plays)["hits"] == 2
    assert replay(plays + ["1500,a,,,update"])["hits"] == 1
    assert replay(plays, updates=save(tmp_path / "updates", "500,a\n1500,a.csv\n"))["hits"] == 0


def test_first_plays_share_the_link_equally(replay):
    assert replay(["0,a", "0,b"], link="32k")["stalled"] == 0
    run = replay(["0,a", "0,b"], link="16k")
    assert (run["stall_s"], run["link_utilisation"]) == approx((2 * 98, 1), rel=0.01)


def test_staged_streams_get_the_link_first(replay):
    run = replay(["0,a", "1000,a", "1000,b", "1000,c"], link="10k", warmup="25%")
    assert (run["requests"], run["stalled"]) == (3, 2)


def test_viewers_leave_a_hopeless_link(replay):
    run = replay(["0,a"], link="80", patience="10m")
    assert (run["abandoned"], run["stalled"]) == (1, 1)
    assert run["origin_bytes"] == approx(6000, rel=0.01)


@pytest.mark.parametrize("link", [{}, {"link": "8k"}])
def test_a_class_that_starts_together_shares_one_fetch(replay, link):
    run = replay([f"{pupil / 10},light" for pupil in range(30)], **link)
    assert run["origin_bytes"] == approx(100 * 500, rel=0.05)
    assert run["stalled"] == 0


def lru_hits(requests, capacity):
    held, used, hits, bytes_hit = collections.OrderedDict(), 0, 0, 0
    for name, size in requests:
        if name in held:
            held.move_to_end(name)
            hits, bytes_hit = hits + 1, bytes_hit + size
        elif size <= capacity:
            held[name], used = size, used + size
            while used > capacity:
                used -= held.popitem(last=False)[1]
    return hits, bytes_hit


def test_objects_match_a_plain_lru_past_what_memory_holds():
    chance = random.Random(1)
    requests = [(name, 1 + name * 7919 % 5000)
                for name in (int(3000 * chance.random() ** 3) for _ in range(70_000))]
    rows = [f"{time} {name} {size}\n" for time, (name, size) in enumerate(requests)]
    for text in "".join(rows), "".join(rows[100:] + rows[:100]):
        for run in weir_json("replay", "--requests=-", "--policy=lru", "--cache-size=4000,1M",
                             input=text)["runs"]:
            hits, bytes_hit = lru_hits(requests, run["cache_size"])
            assert (run["hits"], run["origin_bytes"]) == (hits, run["bytes"] - bytes_hit)
            assert run["bytes"] == sum(size for _, size in requests)


def test_the_same_seed_gives_the_same_result_on_any_number_of_threads(generated):
    sweep = ("--cache-size=5%,20%", "--policy=fir,ga-m", "--staging=cc,oc-seek", "--drift=50%",
             "--seeks=30%", "--stops=50%")
    first = generated(*sweep, "--threads=1")
    assert len({(run["cache_size"], run["policy"], run["staging"]) for run in first["runs"]}) == 8
    assert generated(*sweep, "--threads=3") == first
    assert generated(*sweep, "--seed=2")["runs"] != first["runs"]


def test_the_generator_follows_its_recipe(generated):
    def run(*flags):
        return generated("--cache-size=10%", "--policy=lfu", "--staging=none", *flags)["runs"][0]

    workload = generated("--cache-size=10%", "--title-rate=1M")["workload"]
    assert (workload["count"], workload["requests"]) == (60, 600)
    assert (workload["mean_rate"], workload["bytes"]) == approx((1e6, 60 * 60 * 1e6 / 8), rel=0.1)
    assert run("--zipf=0")["hit_ratio"] == approx(0.1, abs=0.05)
    steep = "--zipf=1.5", "--gap=1h"
    assert run(*steep)["hit_ratio"] > 0.6 > 0.5 > run(*steep, "--drift=100%")["hit_ratio"]
    assert run("--seeks=100%")["bytes"] / run()["bytes"] == approx(1 / 2, abs=0.07)
    assert run("--stops=100%")["bytes"] / run()["bytes"] == approx(1 / 3, abs=0.07)


def test_staging_stalls_less_and_costs_the_origin_more(generated):
    whole, staged = generated("--cache-size=20%", "--policy=lru", "--staging=none,oc-seek",
                              "--warmup=20%")["runs"]
    assert staged["stalled"] < whole["stalled"] / 2
    assert staged["origin_bytes"] > whole["origin_bytes"]


@pytest.mark.parametrize("link", ["16M", "2M"])
def test_advice_is_what_replays_best(generated, link):
    flags = "--link", link, "--cache-size=30%", "--title-rate=4M", "--warmup=20%", "--gap=15s"
    found = generated(*flags, "--advise", "--patience=1m")
    advice, whole = found["advice"], found["whole_lru"]
    assert (whole["policy"], whole["staging"]) == ("lru", "none")
    assert advice["stalled"] <= whole["stalled"] and advice["stall_s"] <= whole["stall_s"]
    assert len({run["cutoff"] for run in found["runs"]}) > 3
    assert not [run for run in found["runs"]
                if run["stalled"] < advice["stalled"] and run["stall_s"] <= whole["stall_s"]]
    assert generated(*flags, "--patience=1m", *(f"--{name}={advice[name]}" for name in [
        "policy", "staging", "cutoff"]))["runs"] == [advice]


def test_advice_may_be_whole_titles(generated):
    flags = "--advise", "--warmup=50%", "--spare=drop", "--zipf=0"
    assert generated(*flags, "--cache-size=100%")["advice"]["staging"] == "none"
    assert generated(*flags, "--cache-size=20%")["advice"]["staging"] != "none"


def test_the_least_disk_meets_the_target_and_much_less_does_not(generated):
    found = generated("--stall-target=10%", "--warmup=30%")
    assert found["target_reached"] and found["advice"]["stalled_share"] <= 0.1
    less = generated("--advise", "--warmup=30%", "--cache-size",
                     found["advice"]["cache_size"] * 8 // 10)
    assert less["advice"]["stalled_share"] > 0.1
    assert not generated("--stall-target=0")["target_reached"]  # first plays stall


def test_table_csv_and_page_show_the_same_runs(titles, tmp_path):
    words = ("replay", "--titles", titles, "--plays=200", "--cache-size=1%,5%,50%", "--policy",
             "lru:admit=2:victim-cache=on,fir", "--cutoff=8k,500k")
    runs = weir_json(*words)["runs"]
    rows = list(csv.DictReader(run_weir(*words, "--csv").stdout.splitlines()))
    assert [{key: type(run[key])(row[key]) for key in row} for run, row in zip(runs, rows)] == runs
    table = run_weir(*words, "--report", tmp_path / "report.html").stdout.splitlines()[3:]
    page, tags, parser = (tmp_path / "report.html").read_text(), [], html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    counts = collections.Counter(tag for tag, _ in tags)
    assert len(table) == counts["tr"] - 1 == len(runs) == 12
    assert counts["circle"] == 12 * 4 * 2  # four measures, by size and by cutoff
    assert not any("src" in attributes or "href" in attributes for _, attributes in tags)
    for run, line in zip(runs, table):
        assert f"{run['stalled_share']:.1%}" in line


def test_a_terminal_gets_a_progress_bar(titles):
    ours, theirs = pty.openpty()
    with subprocess.Popen([BINARY, "replay", "--titles", titles, "--plays=2000000",
                           "--cache-size=1%"], stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        try:
            seen = b""
            while b"s left" not in seen:
                seen += os.read(ours, 1000)
        finally:
            process.kill()
            os.close(ours)
    assert b"\r[" in seen


@pytest.mark.slow
def test_the_results_page_is_made_from_any_folder_of_traces(tmp_path):
    save(tmp_path / "frame-traces" / "film.csv", as_csv(bursty(3000), fps=5))
    save(tmp_path / "request-traces" / "loop" / "ids", "".join(f"{n % 70}\n" for n in range(500)))
    tool = pathlib.Path(__file__).parents[2] / "tools" / "results" / "write.py"
    subprocess.run([sys.executable, tool, BINARY, tmp_path, tmp_path, "0.02"], check=True)
    page = (tmp_path / "results.md").read_text()
    assert "| Sudarshan: OC stages less than CC, and uses more of the link | **held**" in page
    assert "| `belady` |" in page and (tmp_path / "results" / "by-size.svg").exists()
