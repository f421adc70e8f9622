"""weir ctl."""
import json
import os
import re
import time

import pytest
import videos
from harness import run_weir, wait_for


def states(weir):
    return {title["path"]: title["state"] for title in weir.api("objects")["objects"]}


def hours_from_now(first, last):
    return "-".join(time.strftime("%H:%M", time.localtime(time.time() + 3600 * hours))
                    for hours in (first, last))


@pytest.fixture
def films(origin):
    for number, name in enumerate(["/a.mp4", "/b/c d.mp4", "/b/é.mp4"]):
        origin.add(name, videos.steady(2e6, 4, seed=number))


def test_set_and_unset(weir):
    weir.start()
    assert weir.ask("set", "cutoff=3Mbit", "Cache-Size=1G", "default.link=9M") == (
        "cache_size is 1 GiB\ncutoff is 3 Mbit/s\ndefault.link is 9 Mbit/s\n")
    assert re.search(r"^cutoff +live +live +3 Mbit/s$", weir.ask("settings"), re.M)
    assert "3 Mbit/s (live)" in weir.ask("status")
    assert json.loads(weir.ask("unset", "cutoff", "--json"))["cutoff"] == 4_000_000
    assert "set cutoff from 3 Mbit/s to 4 Mbit/s" in weir.ask("changes")


def test_every_view_shows_the_title_and_has_a_json_form(weir, films):
    result = weir.start(cutoff="1M").ctl("stage", "/a.mp4", "--wait")
    assert result.returncode == 0 and "100%" in result.stderr and "1 of 1 staged" in result.stdout
    for arguments, pattern in [
            (["status"], r"titles +1\n"), (["objects", "--state", "staged"], r"staged .* /a\.mp4"),
            (["show", "/a.mp4"], r"mp4, 4 s, 100 frames"), (["jobs", "1"], r"batch 1 ended"),
            (["bitrate", "/a.mp4"], r"3 s +2 Mbit/s"), (["curve"], r"1 Mbit/s .* 1 of 1"),
            (["advice"], r"too few plays"), (["streams"], r"ahead"), (["history"], r"drawn")]:
        assert re.search(pattern, weir.ask(*arguments))
        assert isinstance(json.loads(weir.ask("--json", *arguments)), dict)
    assert '\n"/a.mp4","staged",' in weir.ask("objects", "--csv")


def test_a_list_is_staged_and_purged(weir, films, tmp_path):
    listed = tmp_path / "list.txt"
    listed.write_bytes('# week 1\r\n /b/c d.mp4 \r\n\r\n"/b/é.mp4"\r\n'.encode("utf-16"))
    weir.start(cutoff="1M").stage("--from", listed, "/a.mp4")
    assert states(weir) == dict.fromkeys(["/a.mp4", "/b/c%20d.mp4", "/b/%C3%A9.mp4"], "staged")
    assert weir.ask("purge", "--prefix", "/b/") == "purged 2 titles\n"
    assert weir.ask("purge", f"{weir.url}/a.mp4") == "purged 1 title\n"
    assert states(weir) == {}

    listed.write_text("/a.mp4\nb.mp4\n")
    result = weir.ctl("stage", "--from", listed)
    assert result.returncode == 2 and "line 2: 'b.mp4'" in result.stderr


def test_a_folder_is_staged_without_what_is_hidden_or_outside(weir, tmp_path):
    root = tmp_path / "origin"
    (root / "term" / "deep").mkdir(parents=True)
    for name in "term/100% a?.mp4", "term/deep/b.mp4", "term/.hidden.mp4", "top.mp4", "../out.mp4":
        videos.steady(2e6, 2).save_sparse(root / name)
    (root / "term" / "link").symlink_to(tmp_path)
    weir.start(origin=root, cutoff="1M").stage("--folder", "/term")
    assert states(weir) == dict.fromkeys(["/term/100%25%20a%3F.mp4", "/term/deep/b.mp4"], "staged")
    assert weir.ctl("stage", "--folder", "/term/link").returncode == 2


def test_a_title_that_fails_fails_the_wait_and_no_other(weir, films):
    result = weir.start().ctl("stage", "--wait", "/missing.mp4", "/a.mp4")
    assert result.returncode == 1
    assert re.search(r"/missing\.mp4: .*404", result.stdout) and "1 of 2" in result.stderr
    assert states(weir)["/a.mp4"] == "staged"


def test_staging_waits_for_its_hours_across_a_restart(origin, weir, films):
    weir.start(stage_hours=hours_from_now(2, 3))
    assert "waiting" in weir.ask("stage", "/a.mp4")
    assert "waiting" in weir.ask("stage", "/b/é.mp4", "--hours", hours_from_now(4, 5))
    assert weir.restart().status()["jobs"] == 2 and origin.requests == []

    weir.ask("set", f"stage-hours={hours_from_now(-1, 1)}")
    wait_for(lambda: states(weir) == {"/a.mp4": "staged"})
    assert "1 cancelled" in weir.ask("cancel", "2")
    wait_for(lambda: weir.status()["jobs"] == 0)
    assert {request.path for request in origin.requests} == {"/a.mp4"}


def test_each_failure_has_its_status_and_its_cause(weir):
    weir.start()
    for arguments, status, cause in [
            ([], 2, "name an action"), (["stats"], 2, "'status'"), (["set", "x"], 2, "KEY=VALUE"),
            (["status", "--wait"], 2, "--wait"), (["show"], 2, "show PATH"),
            (["set", "cutoff=3X"], 2, "'3X'"), (["purge"], 2, "paths or a prefix"),
            (["show", "/none"], 1, "no title"), (["cancel", "7"], 1, "no batch 7")]:
        result = weir.ctl(*arguments)
        assert (result.returncode, result.stdout) == (status, "") and cause in result.stderr

    for address, token, cause in [(weir.admin_address, "wrong", "WEIR_ADMIN_TOKEN"),
                                  (weir.address, "any", "is it weir's admin port?")]:
        result = run_weir("ctl", "status", "--admin", address, env={"WEIR_ADMIN_TOKEN": token})
        assert result.returncode == 1 and cause in result.stderr


def test_a_server_that_is_down_is_named(origin):
    origin.stop()
    result = run_weir("ctl", "status", "--admin", origin.address, env={"WEIR_ADMIN_TOKEN": "any"})
    assert result.returncode == 1 and f"nothing answers at {origin.url}" in result.stderr


def test_a_list_of_nodes_may_have_blanks_but_may_not_be_empty(weir):
    address = weir.start().admin_address
    result = run_weir("ctl", "owners", "--admin", f"{address}\r\n{address}\n", env=weir.env)
    assert (result.returncode, result.stdout.count("there are no owners")) == (0, 2)
    assert run_weir("ctl", "owners", "--admin", ",", env=weir.env).returncode == 2


def test_a_list_in_a_legacy_code_page_is_refused(weir, tmp_path):
    (tmp_path / "list.txt").write_bytes("/a.mp4\n/é.mp4\n".encode("cp1252"))
    result = weir.start().ctl("purge", "--from", tmp_path / "list.txt")
    assert result.returncode == 2 and "line 2" in result.stderr and "not UTF-8" in result.stderr


def test_changes_name_an_admin_plainly_and_say_what_became_of_a_reservation(weir):
    has_ipv6 = os.path.exists("/proc/net/if_inet6")
    weir.start(admin="[::ffff:127.0.0.1]:0" if has_ipv6 else "127.0.0.1:0")
    assert "reservations are off" in weir.ask("reservations")
    weir.set(reserve_max="2M")
    booked = weir.ask("reserve", "--size", "1M", "--for", "1h", "/a").split()[1]
    weir.ask("unreserve", booked)
    assert [(change["who"], change["detail"]) for change in weir.api("changes")["changes"][:2]] == [
        ("127.0.0.1", f"reservation {booked[:8]} is cancelled"),
        ("127.0.0.1", f"reservation {booked[:8]}, now 1 MiB for 1 path")]
