#!/usr/bin/python3
"""Times a 240p rendition of a held 720p title on one core, beside ffmpeg on the same core.

Usage: tools/bench/renditions.py [ROUNDS]     (3; `make` first)
"""
import contextlib
import http.client
import json
import os
import pathlib
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.parse
from collections.abc import Iterator

WEIR = os.environ.get("WEIR", str(pathlib.Path(__file__).parents[2] / "build" / "weir"))
TOKEN = "a-token-for-the-benchmark"
SECONDS, SCENE_SECONDS, START_DELAY = 24, 4, 2.0
SOURCE = (f"-f lavfi -i testsrc2=s=1280x720:r=30:d={SCENE_SECONDS},noise=alls=12:allf=t "
          f"-f lavfi -i anoisesrc=c=pink:d={SCENE_SECONDS} -ac 2 -c:v libx264 -preset veryfast "
          "-g 60 -b:v 4M -maxrate 4M -bufsize 4M")
PEER = ("-vf scale=426:240:flags=bilinear -threads 1 -c:v libx264 -preset veryfast -bf 0 -crf 23 "
        "-maxrate 350k -bufsize 350k -c:a aac -aac_coder fast -b:a 64k -f mpegts -")
ONE_CORE = ["taskset", "-c", str(max(os.sched_getaffinity(0)))]


class Server:
    def __init__(self, players: str, admin: str) -> None:
        self.players, self.admin = players, admin

    def get(self, target: str, rate: float = float("inf"), seconds: float = 1e9) -> bytes:
        """Reads at `rate` bits a second, and for no longer than `seconds`."""
        with contextlib.closing(http.client.HTTPConnection(self.players)) as connection:
            connection.request("GET", target)
            reply, body, began = connection.getresponse(), bytearray(), time.monotonic()
            assert reply.status == 200, (target, reply.status, reply.read())
            while time.monotonic() - began < seconds and (piece := reply.read(16384)):
                body += piece
                time.sleep(max(0, began + 8 * len(body) / rate - time.monotonic()))
            return bytes(body)

    def entries(self, target: str) -> list[tuple[str, float]]:
        """Each target in a playlist, with a segment's length."""
        found = re.findall(r"(?:EXTINF:([\d.]+),)?\n([^#\n].*)", self.get(target).decode())
        return [(urllib.parse.urljoin(target, name), float(length or 0)) for length, name in found]

    def cpu_seconds(self) -> float:
        with contextlib.closing(http.client.HTTPConnection(self.admin)) as connection:
            connection.request("GET", "/api/v1/renditions",
                               headers={"Authorization": f"Bearer {TOKEN}"})
            return float(json.load(connection.getresponse())["cpu_seconds"])


@contextlib.contextmanager
def serving(film: pathlib.Path) -> Iterator[Server]:
    """A new server that holds the film, and has made nothing of it."""
    with tempfile.TemporaryDirectory() as cache, subprocess.Popen(
            [*ONE_CORE, WEIR, "serve", f"--origin={film.parent}", f"--cache-dir={cache}",
             "--listen=127.0.0.1:0", "--admin=127.0.0.1:0", "--renditions=240p,audio",
             "--cutoff=1G"], env=os.environ | {"WEIR_ADMIN_TOKEN": TOKEN},
            stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            lines = process.stdout.readline() + process.stdout.readline()
            server = Server(*re.findall(r"http://([^/]+)", lines))
            for _ in range(2):
                server.get(f"/{film.name}", 400e6)
            yield server
        finally:
            process.terminate()


def time_weir(film: pathlib.Path) -> dict[str, float]:
    with serving(film) as server:
        began, arrivals, used = time.monotonic(), [], []
        for segment, _ in server.entries(f"/_weir/240p/{film.name}/index.m3u8"):
            server.get(segment)
            arrivals.append(time.monotonic() - began)
            used.append(server.cpu_seconds())
        return {"weir: seconds to the first segment, playlist included": arrivals[0],
                "weir: its workers' CPU seconds until then": used[0],
                "weir: times real time, by the clock": SECONDS / arrivals[-1],
                "weir: times real time, by its workers' CPU": SECONDS / used[-1]}


def time_ffmpeg(film: pathlib.Path) -> dict[str, float]:
    before, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.monotonic()
    subprocess.run([*ONE_CORE, "ffmpeg", "-v", "error", "-i", str(film), *PEER.split()],
                   stdout=subprocess.DEVNULL, check=True)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return {"ffmpeg in one pass: times real time, by the clock":
            SECONDS / (time.monotonic() - began),
            "ffmpeg in one pass: times real time, by its CPU": SECONDS / used}


def time_slow_client(film: pathlib.Path) -> dict[str, float]:
    """It tries the source for 8 s, and then `auto`, which has to go by what it has measured."""
    source_rate, trial = 8 * film.stat().st_size / SECONDS, 8
    with serving(film) as server:
        got = 8 * len(server.get(f"/{film.name}", source_rate / 3, trial)) / source_rate
        time.sleep(0.2)
        playlist, _ = server.entries(f"/_weir/auto/{film.name}/index.m3u8")[-1]
        due, stalled = 0.0, 0.0
        for segment, length in server.entries(playlist):
            server.get(segment, source_rate / 3)
            stalled += max(0, time.monotonic() - due) if due else 0
            due = max(due, time.monotonic()) + length
    return {f"a third of the rate: seconds stalled in {trial} s of the source":
            max(0, trial - START_DELAY - got),
            f"a third of the rate: seconds stalled in all {SECONDS} s of auto": stalled}


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scene, film = pathlib.Path(folder, "scene.mp4"), pathlib.Path(folder, "film.mp4")
        subprocess.run(["ffmpeg", "-v", "error", *SOURCE.split(), str(scene)], check=True)
        subprocess.run(["ffmpeg", "-v", "error", "-stream_loop", str(SECONDS // SCENE_SECONDS - 1),
                        "-i", str(scene), "-c", "copy", str(film)], check=True)
        os.utime(film, (0, 0))
        runs = [time_weir(film) | time_ffmpeg(film) | time_slow_client(film) for _ in range(rounds)]
    print("| | median | range |\n|---|--:|--:|")
    for name in runs[0]:
        values = [run[name] for run in runs]
        print(f"| {name} | {statistics.median(values):.2f} "
              f"| {min(values):.2f} to {max(values):.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
