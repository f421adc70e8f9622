"""Crashes, damage and disks that fail."""
import concurrent.futures
import contextlib
import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import time

import pytest

from harness import KIB, MIB, Generated, is_listening, run_weir, wait_for

SIZE = 5 * MIB


@pytest.fixture
def film(origin, weir):
    """A title of three segments in the cache folder of a stopped server."""
    film = origin.add("/film", Generated(SIZE))
    weir.start().hold("/film")
    weir.stop()
    origin.clear_log()
    return film.body


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    with open(path, "r+b") as file:
        file.write(content)


def cut_short(path):
    with open(path, "r+b") as file:
        file.truncate(1000)


def change_catalog(weir, statement):
    with contextlib.closing(sqlite3.connect(weir.cache_dir / "catalog.db")) as catalog, catalog:
        catalog.execute(statement)


def check(weir, *flags):
    result = run_weir("check", "--cache-dir", weir.cache_dir, "--json", *flags)
    return result.returncode, json.loads(result.stdout)


def test_a_kill_loses_only_the_last_few_seconds(origin, weir):
    film = origin.add("/film", Generated(64 * MIB))
    origin.hook = lambda request, reply: setattr(reply, "pause_after", 300 * KIB)
    with weir.start().open("/film") as reader:
        reader.read(300 * KIB)
        wait_for(weir.segments, timeout=10)
        weir.settle()
        weir.kill()
    origin.stop()
    assert weir.start().get("/film", range=(0, 300 * KIB)).body == film.body[:300 * KIB]


def test_what_a_crash_leaves_behind_is_reclaimed(weir, film):
    stray = weir.cache_dir / "segments" / "0123456789abcdef"
    stray.write_bytes(bytes(MIB))
    assert weir.start().get("/film").is_hit
    wait_for(lambda: not stray.exists())


@pytest.mark.parametrize("damage", [flip_a_bit, cut_short, lambda path: path.unlink()],
                         ids=["flipped", "short", "missing"])
def test_damage_is_found_before_first_use_and_fetched_again(origin, weir, film, damage):
    damage(weir.segments()[0])
    assert weir.start().hold("/film").body == film
    assert 0 < origin.bytes_sent <= 2 * MIB
    assert weir.restart().get("/film").is_hit


def test_segments_that_have_changed_places_are_damaged(weir, film):
    first, second = [path for path in weir.segments() if path.stat().st_size == 2 * MIB]
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])
    first.write_bytes(contents[1])
    assert weir.start().get("/film", range=(MIB, MIB + 9)).body == film[MIB:MIB + 9]
    assert weir.get("/film").body == film
    assert weir.counter("damaged_segments") == 2 and "checksum" in weir.log


def test_the_scrub_finds_damage_that_comes_later(weir, film):
    weir.start(scrub_interval="500ms").get("/film")
    flip_a_bit(weir.segments()[0])
    wait_for(lambda: weir.counter("damaged_segments") == 1)
    assert weir.get("/film").body == film


@pytest.mark.parametrize("span", [(0, SIZE), (MIB, MIB + 9), (MIB, 2 * MIB)], ids=str)
def test_segments_cut_short_under_a_running_server(weir, film, span):
    weir.start().get("/film")
    for path in weir.segments():
        cut_short(path)
    assert weir.get("/film", range=span).body == film[span[0]:span[1]]


def test_a_cache_folder_that_vanishes_is_made_again(origin, weir, film):
    other = origin.add("/other", Generated(SIZE, seed=1))
    weir.start()
    shutil.rmtree(weir.cache_dir.rename(weir.folder / "gone"))  # at once, or weir would join in
    assert weir.get("/film").body == film and weir.get("/other").body == other.body
    wait_for(lambda: weir.hold("/other").is_hit and weir.segments())
    assert weir.restart().get("/other").body == other.body


def assert_passes_through(origin, weir, cause):
    for seed in range(3):
        body = origin.add(f"/{seed}", Generated(SIZE, seed)).body
        assert weir.get(f"/{seed}").body == body
        assert weir.get(f"/{seed}", range="-9").body == body[-9:]
    assert re.search(cause, wait_for(lambda: weir.status()["disk_fault"]))
    assert len(re.findall(cause, weir.log)) == 1


def test_a_cache_folder_that_cannot_be_made_means_pass_through(origin, weir):
    (weir.folder / "mount").write_text("a file, where a folder should be")
    weir.start(cache_dir=weir.folder / "mount" / "cache")
    assert_passes_through(origin, weir, "Not a directory")
    (weir.folder / "mount").unlink()
    wait_for(lambda: not weir.status()["disk_fault"])
    weir.hold("/0")
    assert weir.restart().get("/0").is_hit


def test_writes_that_come_up_short_mean_pass_through(origin, weir):
    weir.wrapper = ["prlimit", f"--fsize={700 * KIB}"]
    assert_passes_through(origin, weir.start(), "File too large")


def test_a_full_disk_means_pass_through(origin, weir):
    weir.cache_dir.mkdir()
    weir.wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c",
                    'mount -t tmpfs -o size=3m small "$0" && exec "$@"', weir.cache_dir]
    if subprocess.run([*weir.wrapper, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    assert_passes_through(origin, weir.start(), "No space left|disk is full")  # or SQLite's


@pytest.mark.parametrize("place", [0, 4096], ids=["header", "tables"])
def test_a_damaged_catalog_is_set_aside_and_reported(weir, film, place):
    catalog = weir.cache_dir / "catalog.db"
    with open(catalog, "r+b") as file:
        file.seek(place)
        file.write(Generated(16 * KIB)[:])
    assert weir.start().hold("/film").body == film
    assert "set aside" in weir.log
    assert Generated(16 * KIB)[:] in catalog.with_suffix(".db.damaged").read_bytes()
    assert len(weir.segments()) == 3 and weir.restart().get("/film").is_hit


@pytest.mark.parametrize("statement", [
    "UPDATE titles SET size = size - 1", "UPDATE titles SET key = '/other'",
    "UPDATE segments SET extents = x'010a0a'", "UPDATE segments SET checksum = 0",
    "UPDATE titles SET scores = x'ffffffffffffffffffffff'"])
def test_a_record_that_has_changed_serves_nothing_wrong(weir, film, statement):
    change_catalog(weir, statement)
    assert weir.start().get("/film").body == film
    assert weir.get("/other").status == 404


def test_a_newer_format_is_refused_untouched(weir, film):
    def contents():
        return {path: path.read_bytes() for path in weir.cache_dir.rglob("*") if path.is_file()}

    change_catalog(weir, "PRAGMA user_version = 999")
    before = contents()
    for arguments in weir.arguments(), ["check", "--cache-dir", weir.cache_dir, "--repair"]:
        result = run_weir(*arguments, env=weir.env)
        assert result.returncode == 1 and "newer weir" in result.stderr
    assert contents() == before


def test_a_cache_folder_has_one_user(weir):
    weir.start()
    for arguments in weir.arguments(), ["check", "--cache-dir", weir.cache_dir]:
        result = run_weir(*arguments, env=weir.env)
        assert result.returncode == 1 and "in use" in result.stderr


def test_check_reports_and_then_repairs(origin, weir, film):
    status, report = check(weir)
    assert (status, report["titles"], report["segments"], report["bytes"]) == (0, 1, 3, SIZE)
    flip_a_bit(weir.segments()[0])
    (weir.cache_dir / "segments" / "0123456789abcdef").write_text("stray")
    status, report = check(weir)
    assert (status, report["damaged_segments"], report["stray_files"]) == (1, 1, 1)
    plain = run_weir("check", "--cache-dir", weir.cache_dir)
    assert "/film" in plain.stdout + plain.stderr and "--repair" in plain.stdout + plain.stderr
    assert len(weir.segments()) == 4

    assert check(weir, "--repair")[0] == check(weir)[0] == 0
    assert len(weir.segments()) == 2
    assert weir.start().get("/film").body == film and weir.counter("damaged_segments") == 0


def test_check_repairs_a_damaged_catalog(weir, film):
    (weir.cache_dir / "catalog.db").write_bytes(Generated(16 * KIB)[:])
    status, report = check(weir)
    assert status == 1 and report["catalog_damaged"]
    assert check(weir, "--repair")[0] == check(weir)[0] == 0
    assert not weir.segments()


def test_check_leaves_other_folders_alone(tmp_path):
    result = run_weir("check", "--cache-dir", tmp_path, "--repair")
    assert result.returncode == 1 and "not a cache folder" in result.stderr
    assert not list(tmp_path.iterdir())


def test_sigterm_lets_replies_finish_and_takes_no_more(origin, weir, reserve_port):
    film, replies = origin.add("/film", Generated(MIB)), []
    origin.hook = lambda _, reply: setattr(reply, "pause_after", 9) or replies.append(reply)
    weir.start(drain_timeout="1h", listen=f"127.0.0.1:{reserve_port()}")
    with weir.open("/film") as reader:
        weir.process.send_signal(signal.SIGTERM)
        wait_for(lambda: not is_listening(weir.address))
        origin.hook = None
        replies[0].resume.set()
        assert reader.read() == film.body
        weir.stop()  # without waiting for the connection, which is now idle
    assert weir.start().get("/film").is_hit


def test_sigterm_does_not_wait_for_ever(origin, weir):
    origin.add("/unread", Generated(256 * MIB))
    origin.add("/stuck", Generated(MIB))
    origin.hook = lambda request, reply: setattr(
        reply, "pause_after", 9 if request.path == "/stuck" else None)
    weir.start(drain_timeout="300ms", origin_timeout="1h")
    with weir.open("/unread"), weir.open("/stuck") as stuck:
        began = time.monotonic()
        weir.stop()
        assert time.monotonic() - began < 15
        stuck.read()
        assert stuck.was_cut


@pytest.mark.parametrize("damage", [flip_a_bit, cut_short, lambda path: path.unlink()],
                         ids=["flipped", "short", "missing"])
def test_a_small_title_is_checked_before_first_use_too(origin, weir, damage):
    page = origin.add("/page", Generated(4000)).body
    weir.start().hold("/page")
    assert weir.restart().get("/page", range=(10, 3000)).body == page[10:3000]
    weir.stop()
    damage(weir.segments()[0])
    assert weir.start().get("/page").body == page
    assert weir.counter("damaged_segments") == (0 if "lost their files" in weir.log else 1)
    assert len(origin.requests) == 2


def test_a_read_that_hangs_holds_up_only_its_own_viewer(origin, weir):
    slow, other = (origin.add(f"/{seed}", Generated(MIB, seed)).body for seed in range(2))
    weir.start(threads=1).hold("/0")
    [segment] = weir.segments()
    weir.hold("/1")
    weir.restart()
    segment.unlink()
    os.mkfifo(segment)  # opening it waits for a writer
    with concurrent.futures.ThreadPoolExecutor() as pool:
        try:
            waiting = pool.submit(weir.get, "/0")
            wait_for(lambda: weir.status()["streams"] == 1)
            assert weir.get("/1").body == other and not waiting.done()
        finally:
            writer = os.open(segment, os.O_RDWR)
        assert waiting.result().body == slow
        os.close(writer)


def test_small_misses_wait_for_a_disk_that_cannot_keep_up(origin, weir):
    origin.add("/film", Generated(MIB))
    pages = {f"/{seed}": origin.add(f"/{seed}", Generated(KIB, seed)).body for seed in range(300)}
    weir.wrapper = ["prlimit", "--nofile=256"]  # which allows 64 buffers
    weir.start().hold("/film", range=(0, KIB))
    [segment] = weir.segments()
    weir.restart()
    segment.unlink()
    os.mkfifo(segment)
    weir.get("/film", range=(MIB - KIB, MIB))  # to add these, the segment must be read
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        try:
            replies = pool.map(weir.get, pages)
            wait_for(lambda: weir.counter("requests") > 64)
            time.sleep(0.5)
            assert weir.counter("requests") < 150
        finally:
            writer = os.open(segment, os.O_RDWR)
        assert [reply.body for reply in replies] == list(pages.values())
        os.close(writer)
    weir.settle()
    assert all(weir.get(path).is_hit for path in pages) and "passed through" not in weir.log
