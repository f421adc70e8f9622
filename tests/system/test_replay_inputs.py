"""Every form of requests that `weir replay` reads, and what it says of bad ones."""
import datetime
import gzip
import json
import random
import struct

import pytest
from harness import run_weir
from traces import SAVED_FORMS, as_csv, bursty, save
from videos import weir_json

EPOCH = 1_790_000_000
CHANCE = random.Random(2)
REQUESTS = [(EPOCH + 7 * number, name, 1000 + 37 * name)
            for number, name in enumerate(int(40 * CHANCE.random() ** 2) for _ in range(300))]
PLAYS = "time,title,start,seconds\n" + "".join(
    f"{90.5 * number},{'abc'[name % 3]},{name / 2},{size % 3 * 7.25}\n"
    for number, (_, name, size) in enumerate(REQUESTS[:40]))


def date(time, form, hours=0):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    return datetime.datetime.fromtimestamp(time, zone).strftime(form)


def common(time, target, size, status=200, method="GET", client="192.0.2.1", rest=""):
    stamp = date(time, "%d/%b/%Y:%T %z", hours=time % 3)
    return f'{client} - - [{stamp}] "{method} {target} HTTP/1.1" {status} {size}{rest}\n'


def weir_combined(time, target, size, offset=0, whole=None, **more):
    return common(time, target, size, **more, rest=(
        f' "-" "a \\x22 size=1" outcome=hit cache={size} origin=0 offset={offset}'
        f" size={whole or size} duration=0.412"))


def weir_line(time, target, size):
    return json.dumps({"time": date(time, "%FT%T.000Z"), "client": "::1", "method": "GET",
                       "target": target, "status": 200, "bytes": size, "offset": 0, "size": size,
                       "duration_s": 0.4}) + "\n"


# Name: the first line, the row for a time, id and size, and any flags.
OBJECT_FORMS = {
    "time id size": ("", lambda t, i, s: f"{t} {i} {s}\n"),
    "with a title": ("Requests of May\n", lambda t, i, s: f"{t}\t{i}\t\t{s}\n"),
    "another order": ("Size,op,URL,Timestamp\n", lambda t, i, s: f'{s},2a,"/a,{i}",{t}000\n'),
    "dates": ("time,id,size\n", lambda t, i, s: f"{date(t, '%F %T%z', i % 5)},{i},{s}\n"),
    "dotted dates": ("time;id;size\n", lambda t, i, s: f"{date(t, '%d.%m.%Y %T')};{i};{s}\n"),
    "chosen by number": ("a,b,c,d\n", lambda t, i, s: f"{s},,{i},{t}\n",
                         "--columns=time=4,id=3,size=1"),
    "chosen by name": ("id,when,what,big\n", lambda t, i, s: f"7,{t},{i},{s}\n",
                       "--columns=time=when,id=What,size=4"),
    "oracleGeneral": (b"", lambda t, i, s: struct.pack("<IQIq", t, i, s, -1)),
    "Common": ("", lambda t, i, s: common(t, f"/{i}", s)),
    "Combined": ("", lambda t, i, s: common(t, f"/a b?{i}", s, rest=' "-" "Mozilla/5.0 (X; Y)"')),
    "Squid": ("", lambda t, i, s: f"{t}.250    250 192.0.2.1 TCP_MISS/200 {s} GET "
                                  f"http://example.org/{i} - HIER_DIRECT/192.0.2.9 video/mp4\n"),
    "weir's combined": ("", lambda t, i, s: weir_combined(t, f"/{i}", 10, whole=s)),
    "weir's JSON": ("", lambda t, i, s: weir_line(t, f"/{i}", s)),
}


def in_form(name):
    first, row, *flags = OBJECT_FORMS[name]
    return first + first[:0].join(row(*request) for request in REQUESTS), *flags


@pytest.fixture
def objects(tmp_path):
    """With a short half-life, the result depends on the times too."""
    return lambda content, *flags: weir_json(
        "replay", "--requests", save(tmp_path / "requests", content), "--cache-size=30%",
        "--policy=lru,fir:half-life=20s", *flags)


@pytest.fixture
def titles(tmp_path):
    for seed, name in enumerate(["a.csv", "b", "shows/c.csv", "shows/My film.csv", "x/twin",
                                 "y/twin"]):
        save(tmp_path / "titles" / name, as_csv(bursty(1000, seed)))
    save(tmp_path / "titles" / "index.html", "<p>No title")
    return tmp_path / "titles"


@pytest.fixture
def plays(tmp_path, titles):
    return lambda content, *flags: weir_json(
        "replay", "--requests", save(tmp_path / "requests", content), "--titles", titles,
        "--cache-size=2M", "--cutoff=600k", *flags)


@pytest.mark.parametrize("form", OBJECT_FORMS)
def test_every_form_of_the_same_requests(objects, form):
    expected = objects("time,id,size\n" + "".join(f"{t},{i},{s}\n" for t, i, s in REQUESTS))
    assert expected["runs"][0]["bytes"] == sum(size for _, _, size in REQUESTS)
    assert objects(*in_form(form)) == expected


@pytest.mark.parametrize("text", ["1\n2\n1\n3\n2\n", "id\n1\n2\n1\n3\n2", "a\nid\na\nc\nid\n",
                                  "My trace\n1\n2\n1\n3\n2\n", "Export\nID\n1\n2\n1\n3\n2\n"])
def test_ids_alone_have_size_one(objects, text):
    found = objects(text, "--cache-size=2")
    assert (found["workload"]["count"], found["workload"]["bytes"]) == (3, 3)
    assert (found["runs"][1]["requests"], found["runs"][1]["hits"]) == (5, 1)


def test_the_published_traces(data):
    def run(name):
        return weir_json("replay", "--requests", data / "request-traces" / name, "--policy=lru",
                         "--cache-size=10%")

    assert run("libcachesim/cloudPhysicsIO.csv") == run(
        "libcachesim/cloudPhysicsIO.oracleGeneral.bin")
    assert run("youtube/yt_trace.txt")["workload"]["requests"] == 100_000
    assert run("adaptsize/request.trace.xz")["workload"]["requests"] == 66_987


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_plays_as_people_save_them(plays, form):
    assert plays(SAVED_FORMS[form](PLAYS)) == plays(PLAYS)


def test_plays_with_no_header_or_out_of_order(plays):
    header, *rows = PLAYS.splitlines(keepends=True)
    assert plays("".join(rows)) == plays(PLAYS)
    assert plays(header + "".join(reversed(rows)))["runs"] == plays(PLAYS)["runs"]


def test_a_title_has_several_names(plays):
    names = "c", "c.csv", "shows/c", "/shows/c.csv", "C.CSV", "x/twin", "My film"
    assert plays("".join(f"{n},{name}\n" for n, name in enumerate(names)))["workload"]["count"] == 3
    assert plays("My film\na\nMy film\n")["workload"]["requests"] == 3
    assert plays("time,title,start\n0:00,a,0:20\n") == plays("time,title,start\n0,a,20\n")


def test_accents_match_however_they_are_spelled(plays, titles):
    save(titles / "Cafe\u0301.csv", as_csv(bursty(50)))
    assert plays("0,Caf\u00e9\n") == plays("0,Cafe\u0301\n") == plays(b"0,Caf\xe9\n")


def test_range_requests_are_one_play_and_the_rest_is_left_out(plays):
    frames = bursty(1000, 3)
    target, size = "/videos/My%20film.csv?t=1", sum(size for size, _ in frames)
    at_600, at_800 = (sum(size for size, _ in frames[:end]) for end in (600, 800))
    log = "".join([
        *(weir_combined(EPOCH + n, target, min(100_000, size - offset), offset, size, status=206)
          for n, offset in enumerate(range(0, size, 100_000))),
        common(EPOCH + 50, "/index.html", 11), common(EPOCH + 51, "/favicon.ico", 11),
        common(EPOCH + 52, target, 9, status=404), common(EPOCH + 53, target, "-", method="HEAD"),
        weir_combined(EPOCH + 500, target, at_800 - at_600, at_600, size, status=206),
        common(EPOCH + 900, target, 0, method="PUT", status=204),
        weir_combined(EPOCH + 1000, target, size, client="192.0.2.2")])
    assert plays(log) == plays("time,title,start,seconds,event\n0,My film\n500,My film,24,8\n"
                               "900,My film,,,update\n1000,My film\n")


def test_what_is_assumed_is_said():
    def notes(text):
        return run_weir("replay", "--requests=-", "--cache-size=1", input=text).stderr

    assert "--cache-size counts objects" in notes("1\n2\n") and "--gap" in notes("1\n2\n")
    assert "taken as time, id, size" in notes("1 2 3\n")
    assert "the first is kept" in notes("time,id,size\n1,a,3\n2,a,4\n")
    assert "1 requests of size 0" in notes("time,id,size\n1,a,3\n2,b,0\n")
    assert "spreadsheet" in notes("time,id,size\n46082.41672,a,3\n")
    assert notes("time,id,size\n1,a,3\n") == ""


@pytest.mark.parametrize("content, has_titles, named", [
    ("time,title\n0,a\n\n5,nope\n", True, "bad:4: no title 'nope'"),
    ("time,title\n0,twin\n", True, "bad:2: 'twin' is several files"),
    ("time,title\n0,index\n", True, "index.html:1:"),
    ("time,title\n0,a\nsoon,a\n", True, "bad:3: the time 'soon'"),
    ("time,title\n01/02/2026 10:00,a\n", True, "bad:2: the time '01/02/2026 10:00'"),
    ("time,title\n2026-02-30 10:00:00,a\n", True, "bad:2: the time '2026-02-30"),
    ("time,title\n0,a\n1e300,a\n", True, "bad:3: the time '1e300'"),
    ("time,title\n0,a\n#DIV/0!,a\n", True, "bad:3: the time '#DIV/0!'"),
    ("time,title\n0,\n", True, "bad:2: the title is missing"),
    ("time,title,start\n0,a,-1\n", True, "bad:2: the start '-1'"),
    ("time,title,start\n0,a,9000\n", True, "bad:2: the start 9000 is past the end"),
    ("time,title\n", True, "has no requests"),
    (in_form("oracleGeneral")[0], True, "names no titles"),
    ("time,id,size\n0,a,5\n1,b,big\n", False, "bad:3: the size 'big'"),
    ("time,id,size\n0,a,1,234\n", False, "bad:2: 4 columns"),
    ("0 a 5\n1 b\n2 c 5\n", False, "bad:2: the size is missing"),
    ("1 2 3 4 5\n", False, "--columns"),
    (in_form("Common")[0] + "192.0.2.1 - - [21/Sep", False, "bad:301:"),
    (in_form("oracleGeneral")[0][:-5], False, "cut short"),
    (gzip.compress(in_form("time id size")[0].encode())[:-40], False, "cannot read"),
    (bytes(range(256)), False, "neither text nor"),
    ("", False, "is empty"),
], ids=lambda value: value[:20] if isinstance(value, str) else "")
def test_a_bad_file_is_named(tmp_path, titles, content, has_titles, named):
    result = run_weir("replay", "--requests", save(tmp_path / "bad", content), "--cache-size=1M",
                      *["--titles", titles] * has_titles)
    assert (result.returncode, result.stdout) == (1, "")
    assert named in result.stderr


@pytest.mark.parametrize("flags, named", [
    ("--cache-size 1M", "--requests"),
    ("--requests x", "--cache-size"),
    ("x --cache-size 1M", "'x' follows no flag"),
    ("--requests x --cache-size 1M,2X", "2X"),
    ("--requests x --cache-size 120%", "120%"),
    ("--requests x --cache-size 1M --policy lru,lfv", "did you mean"),
    ("--requests x --cache-size 1M --policy lru,fir --policy-opt colour=red", "'colour'"),
    ("--requests x --cache-size 1M --policy fir:half-life=soon", "soon"),
    ("--requests x --cache-size 1M --warmup 100%", "--warmup"),
    ("--requests x --cache-size 1M --columns time=1", "id"),
    ("--requests x --cache-size 1M --columns id=0", "no column 0"),
    ("--requests x --cache-size 1M --advise", "--titles"),
    ("--requests x --cache-size 1M --seeks 10%", "--plays"),
    ("--plays 5 --cache-size 1M", "--titles"),
    ("--plays 5 --titles x --cache-size 1M,2M --advise", "no lists"),
    ("--plays 5 --titles x --cache-size 1M --stall-target 5%", "leave out --cache-size"),
])
def test_bad_usage_is_named(flags, named):
    result = run_weir("replay", *flags.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert named in result.stderr


def test_an_option_goes_to_the_policies_that_have_it(objects):
    runs = objects("1\n2\n", "--policy-opt=admit=2")["runs"]
    assert [run["policy_options"] for run in runs] == ["admit=2", "half-life=20s"]


def test_a_policys_own_option_beats_the_one_for_all(tmp_path):
    runs = weir_json("replay", "--requests", save(tmp_path / "ids", "1\n" * 5), "--cache-size=1",
                     "--policy=lru,lru:admit=3", "--policy-opt=admit=2")["runs"]
    assert [run["hits"] for run in runs] == [3, 2]
