"""The access log, and the log of what admins do."""
import json
import re
import signal

import pytest
from harness import KIB, Generated, wait_for


@pytest.fixture
def log(origin, tmp_path):
    origin.add("/a", Generated(100 * KIB))
    return tmp_path / "access.log"


def lines(path, count):
    wait_for(lambda: path.exists() and path.read_text().count("\n") >= count, what="the log")
    return path.read_text().splitlines()


def test_combined_lines_tell_cache_bytes_from_origin_bytes(weir, log):
    weir.start(access_log=log).get("/a")
    lines(log, 1)
    weir.settle()
    weir.get("/a", {"User-Agent": 'a "player"\\\xe9', "Referer": "http://b/"}, range=(10, 30))
    miss, hit = lines(log, 2)
    assert ' 200 102400 "-" "-" outcome=miss cache=0 origin=102400 offset=0 size=102400 ' in miss
    assert re.fullmatch(
        r'127\.0\.0\.1 - - \[\d\d/\w{3}/\d{4}(:\d\d){3} \+0000\] "GET /a HTTP/1\.1" 206 20 '
        r'"http://b/" "a \\x22player\\x22\\x5C\\xE9" '
        r'outcome=hit cache=20 origin=0 offset=10 size=102400 duration=[\d.]+', hit)


def test_no_token_or_signature_is_logged(weir, log):
    weir.start(access_log=log, access_log_format="json", ignore_query="sig")
    weir.get("/a?sig=sesame", {"Authorization": f"Bearer {weir.token}"})
    weir.ctl("stage", "--wait", "/a?sig=sesame")
    weir.stop()
    assert [json.loads(line)["target"] for line in lines(log, 1)] == ["/a"]
    written = log.read_text() + weir.log + (weir.cache_dir / "changes.log").read_text()
    assert weir.token not in written and "sesame" not in written


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGHUP])
def test_a_signal_reopens_the_log(weir, log, number):
    weir.start(access_log=log).get("/a?before")
    lines(log, 1)
    rotated = log.rename(log.with_suffix(".1"))
    weir.process.send_signal(number)
    wait_for(log.exists)
    weir.get("/a?after")
    assert ["?after" in line for line in lines(rotated, 1) + lines(log, 1)] == [False, True]


def test_a_full_log_costs_players_nothing(origin, weir, log):
    weir.start(access_log="/dev/full")
    assert weir.get("/a").body == origin.resources["/a"].body
    wait_for(lambda: b"weir_access_log_dropped_total 1\n" in weir.admin("GET", "/metrics").body)


def test_changes_are_logged_and_outlast_a_restart(weir, log):
    weir.start().set(cutoff="3Mbit")
    weir.api("purge", {"prefix": "/old/"})
    changes = reversed(weir.restart().api("changes")["changes"])
    assert [(change["who"], change["action"], change["detail"]) for change in changes] == [
        ("127.0.0.1", "set", "cutoff from 4 Mbit/s to 3 Mbit/s"),
        ("127.0.0.1", "purge", "/old/* (0 removed)")]
    assert "cutoff from 4 Mbit/s to 3 Mbit/s" in weir.log
