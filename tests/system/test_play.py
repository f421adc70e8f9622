"""`weir play`, straight from a scripted origin. Its arithmetic is in tests/unit/test_score.c."""
import json
import threading
import time

import pytest
from harness import KIB, Generated, refusal, run_weir
from videos import FPS, clip, frames, play, steady, summary, weir_json

PATIENT = ("--start-delay", "30s")


def complaint(status, *arguments):
    return refusal("play", *arguments, status=status)


@pytest.mark.parametrize("name", ["moov-first.mp4", "moov-last.mp4", "fragments.mp4", "film.mkv",
                                  "film.ts", "film.avi", "sound.mp3"])
def test_a_fast_origin_gives_every_frame_and_no_stall(name, origin):
    origin.add("/film", clip(name))
    report, title = play(origin.url + "/film", *PATIENT), summary(clip(name))
    assert report["stalls"] == report["stall_s"] == 0
    assert report["start_delay_s"] == 30
    assert report["frames"] == title["frames"]
    assert report["bytes"] == title["bytes"] - title["header_bytes"]
    assert report["requests"] == len(origin.requests)


def test_a_link_at_half_the_rate_stalls_for_the_time_that_is_missing(origin):
    origin.add("/film", steady(800_000, 2))
    origin.rate, began = 400_000, time.monotonic()
    report = play(origin.url + "/film", "--start-delay", "500ms")
    assert report["stalls"] > 0
    last_frame = report["start_delay_s"] + report["played_s"] + report["stall_s"]
    assert 4 <= last_frame <= time.monotonic() - began


def test_one_pause_of_the_origin_is_one_long_stall(origin, is_quiet):
    def pause(request, reply):
        reply.pause_after = 150_000
        threading.Timer(4, reply.resume.set).start()

    origin.add("/film", steady(800_000, 3))
    origin.hook = pause
    report = play(origin.url + "/film")
    assert report["longest_stall_s"] >= 4 - report["start_delay_s"] - 1.6  # what had come
    assert not is_quiet or report["stall_s"] < report["longest_stall_s"] + 1


def test_a_slow_first_frame_is_start_delay_and_no_stall(origin):
    origin.add("/film", steady(80_000, 2))
    origin.latency = 1.5
    report = play(origin.url + "/film", "--seconds", "40ms")
    assert report["start_delay_s"] == report["first_frame_s"] >= 1.5
    assert (report["frames"], report["stalls"]) == (1, 0)


def test_a_seek_goes_to_the_key_frame_before_and_skips_the_bytes_between(origin):
    film = steady(8_000_000, 20)
    origin.add("/film", film)
    report = play(origin.url + "/film", "--seek", "12.5s", "--seconds", "2s", *PATIENT)
    assert (report["position_s"], report["played_s"], report["frames"]) == (12, 2, 2 * FPS)
    assert [request.headers["Range"] for request in origin.requests] == [
        "bytes=0-", f"bytes={len(film.head) + sum(film.sizes[:12 * FPS])}-"]


def test_a_seek_without_an_index_reads_the_file_first_unless_it_has_a_copy(origin):
    url, film = origin.url + "/film", clip("film.ts")
    origin.add("/film", film)
    key = [frame for frame in frames(film) if frame.key][2]
    report = play(url, "--seek", "5s", "--frames", film, *PATIENT)
    assert (report["position_s"], report["requests"]) == (key.time, len(origin.requests))
    result = run_weir("play", url, "--seek", "5s", "--quick", "--json", *PATIENT)
    assert "read once" in result.stderr
    assert json.loads(result.stdout)["bytes"] == report["bytes"]
    assert "its copy has" in complaint(1, url, "--frames", clip("film.mkv"))


def test_part_of_a_file_without_an_index(origin):
    origin.add("/film", clip("film.mkv"))
    report = play(origin.url + "/film", "--seconds", "2s", *PATIENT)
    assert report["played_s"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("flags, least", [((), 2), (("--quick", "--buffer", "500ms"), 1.4)])
def test_it_takes_real_time(flags, least, origin):
    origin.add("/film", steady(80_000, 2))
    began = time.monotonic()
    weir_json("play", origin.url + "/film", "--start-delay", "0", *flags)
    assert time.monotonic() - began >= least


def test_the_report_for_people(origin):
    origin.add("/film", steady(80_000, 2))
    lines = run_weir("play", origin.url + "/film", "--quick", *PATIENT).stdout.splitlines()
    assert lines[0].startswith("played       2.00 s from 0.00 s (frames: 50,")
    assert lines[1].startswith("start delay  30.00 s")
    assert lines[2:] == ["stalls       0", "stall time   0.00 s"]


def test_each_fault_of_the_origin_is_named(origin):
    url = origin.url + "/film"
    assert "status 404" in complaint(1, url)
    origin.add("/film", Generated(64 * KIB))
    assert "no video or audio format" in complaint(1, url)
    origin.add("/film", steady(800_000, 2))
    assert "the title lasts 2.000 s" in complaint(1, url, "--seek", "1m")
    origin.hook = lambda request, reply: setattr(reply, "cut_after", 50 * KIB)
    assert "bytes remaining" in complaint(1, url)
    origin.hook = lambda request, reply: setattr(reply, "pause_after", 50 * KIB)
    assert "sent nothing for 0.3 s" in complaint(1, url, "--timeout", "300ms")
    origin.stop()
    assert "connect" in complaint(1, url)


def test_bad_usage_is_named(origin):
    assert "give one URL" in complaint(2)
    assert "'film.mp4' is not an http" in complaint(2, "film.mp4")
    assert "--seek" in complaint(2, origin.url, "--seek", "soon")
    assert "--buffer" in complaint(2, origin.url, "--buffer", "0")
    assert not origin.requests


@pytest.mark.parametrize("exempt", [None, "localhost"])
def test_loopback_is_not_sent_to_a_proxy(exempt, origin, make_origin):
    proxy = make_origin()
    origin.add("/film", steady(800_000, 2))
    weir_json("play", f"http://localhost:{origin.port}/film", "--quick",
              env={"http_proxy": proxy.url, "no_proxy": None, "NO_PROXY": exempt})
    assert not proxy.requests


def test_a_users_own_list_says_what_goes_to_a_proxy(origin, make_origin):
    proxy = make_origin()
    run_weir("play", origin.url + "/film",
             env={"http_proxy": proxy.url, "no_proxy": None, "NO_PROXY": "other.invalid"})
    assert proxy.requests and not origin.requests
