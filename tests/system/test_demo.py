"""`weir demo`, with short clips."""
import contextlib
import re
import signal
import subprocess

import pytest
from harness import BINARY, fetch, run_weir, wait_for
from harness.server import assert_no_sanitizer_report, environment

ANY_PORTS = ("--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0")
SCORE = r" +[\d.]+ s +(\d+) +[\d.]+ s"
RESULT = re.compile(rf"bit/s{SCORE}{SCORE} +(\d+)%\n")  # stalls without weir and with it; disk


@contextlib.contextmanager
def running_demo(folder, *flags):
    """Gives a function that reads all that it has printed; then ends it as Ctrl-C does."""
    temporary, output = folder / "temporary", folder / "output"
    temporary.mkdir()
    with open(output, "wb") as file, subprocess.Popen(
            [BINARY, "demo", *ANY_PORTS, *flags], env=environment({"TMPDIR": temporary}),
            stdout=file, stderr=file) as demo:
        def printed():
            assert demo.poll() is None, output.read_text()
            return output.read_text()

        try:
            yield printed
            demo.send_signal(signal.SIGINT)
            assert demo.wait(30) == 0, output.read_text()
        finally:
            demo.kill()
    assert_no_sanitizer_report(output.read_text())
    assert not list(temporary.iterdir())


def test_it_measures_each_clip_and_keeps_serving(tmp_path):
    with running_demo(tmp_path, "--seconds", "4s") as printed:
        wait_for(lambda: "Ctrl-C" in printed(), 150)
        assert len(RESULT.findall(printed())) == 4
        admin, token = re.search(r"dashboard: (http://\S+)/#token=(\S+)", printed()).groups()
        status = fetch(admin, "/api/v1/status", {"Authorization": f"Bearer {token}"}).json()
        shown = status["demo_clips"][0]
        assert f"{status['player_url']}{shown['path']}\n" in printed()
        site, name = shown["direct_url"].rsplit("/", 1)
        assert (fetch(status["player_url"], shown["path"] + "?play=1", range="0-99999").body ==
                fetch(site, f"/{name}?play=1", range="0-99999").body)


def test_it_can_be_interrupted_while_it_makes_its_clips(tmp_path):
    with running_demo(tmp_path, "--seconds", "10m") as printed:
        wait_for(lambda: "Making" in printed())


@pytest.mark.slow
def test_every_clip_stalls_without_weir_and_none_with_it(tmp_path):
    result = run_weir("demo", "--once", *ANY_PORTS, env={"TMPDIR": tmp_path}, timeout=170)
    assert result.returncode == 0, result.stderr
    rows = [tuple(map(int, row)) for row in RESULT.findall(result.stdout)]
    assert len(rows) == 4
    assert all(without > 0 == with_weir and held < 60 for without, with_weir, held in rows), rows


@pytest.mark.parametrize("flag, value", [("--seconds", "1s"), ("--listen", "here:there")])
def test_a_bad_flag_is_named_before_any_work(flag, value):
    result = run_weir("demo", flag, value)
    assert result.returncode == 2 and flag in result.stderr and "Making" not in result.stderr
