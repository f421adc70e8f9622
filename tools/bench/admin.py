#!/usr/bin/python3
"""Times the admin port of a server with a large catalog, and what its use costs a viewer.

Usage: tools/bench/admin.py [TITLES]     (100000; `make` first)
"""
import concurrent.futures
import http.client
import json
import os
import pathlib
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable

WEIR = os.environ.get("WEIR", str(pathlib.Path(__file__).parents[2] / "build" / "weir"))
TOKEN = "benchmark"
FILLERS, VIDEOS, CALLS, ROUNDS, ROUND_SECONDS = 8, 300, 21, 9, 2.0
LIST = "/api/v1/objects?limit=10"
PAGE = ["/", "/api/v1/status", "/api/v1/history", "/api/v1/streams", "/api/v1/settings/details",
        f"{LIST}&sort=last_used&order=desc", "/api/v1/jobs", "/api/v1/changes"]


class Client:
    def __init__(self, address: str, headers: dict[str, str]) -> None:
        self.connection, self.headers = http.client.HTTPConnection(address), headers

    def get(self, target: str) -> bytes:
        self.connection.request("GET", target, headers=self.headers)
        reply = self.connection.getresponse()
        assert reply.status == 200, (target, reply.status)
        return reply.read()

    def time(self, *targets: str) -> float:
        began = time.perf_counter()
        for target in targets:
            self.get(target)
        return 1000 * (time.perf_counter() - began)


def make_library(folder: pathlib.Path, count: int) -> list[str]:
    """A few hundred real videos; the rest are small files, which take no indexing."""
    encoder = "ffmpeg -v error -f lavfi -i testsrc2=s=64x36:d=10 -f matroska -"
    video = subprocess.run(encoder.split(), capture_output=True, check=True).stdout
    paths = [f"/course-{n % 500}/lesson-{n * 7919 % count}.mkv" for n in range(count)]
    for number, path in enumerate(paths):
        file = folder / path[1:]
        file.parent.mkdir(parents=True, exist_ok=True)
        if number < 2 * VIDEOS:
            file.write_bytes(video if number < VIDEOS else bytes(number))
        else:
            os.link(folder / paths[VIDEOS + number % VIDEOS][1:], file)
    return paths


def fill(address: str, paths: list[str]) -> None:
    with concurrent.futures.ThreadPoolExecutor(FILLERS) as pool:
        list(pool.map(lambda n: Client(address, {}).time(*paths[n::FILLERS]), range(FILLERS)))


def cpu_time(pid: int) -> float:
    """Milliseconds, in all the process's threads."""
    fields = pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return 1000 * (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def time_routes(admin: Client, count: int, pid: int) -> None:
    print(f"{'':34}{'median':>10}{'worst':>10}{'CPU':>10}")
    for name, targets in {
        "objects, first page": ["/api/v1/objects"],
        "objects, by last use": [f"{LIST}&sort=last_used&order=desc"],
        "objects, a search": [f"{LIST}&search=LESSON-77"],
        "objects, last page": [f"{LIST}&sort=size&offset={count - 10}"],
        "the page and its first data": PAGE,
        "the cutoff's curve": ["/api/v1/curve"],
    }.items():
        before = cpu_time(pid)
        times = [admin.time(*targets) for _ in range(CALLS)]
        figures = statistics.median(times), max(times), (cpu_time(pid) - before) / CALLS
        print(f"{name:34}" + "".join(f"{figure:7.1f} ms" for figure in figures))


def watch(viewer: Client, path: str, meanwhile: Callable[[], object], pause: float) -> list[float]:
    """The times of a viewer's hits, a few hundred a second, while another thread makes calls."""
    done, times = threading.Event(), []

    def repeat() -> None:
        while not done.wait(pause):
            meanwhile()

    thread = threading.Thread(target=repeat)
    thread.start()
    deadline = time.monotonic() + ROUND_SECONDS
    while time.monotonic() < deadline:
        times.append(viewer.time(path))
        time.sleep(0.002)
    done.set()
    thread.join()
    return times


def time_viewer(viewer: Client, admin: Client, path: str) -> None:
    loads: dict[str, tuple[Callable[[], object], float]] = {
        "a viewer's hit, alone": (lambda: None, 0.5),
        "  with a dashboard open": (lambda: admin.time(*PAGE, "/api/v1/curve"), 0.9),
        "  with objects asked for nonstop": (lambda: admin.get(LIST), 0),
    }
    times: dict[str, list[float]] = {name: [] for name in loads}
    for _ in range(ROUNDS):
        for name, (meanwhile, pause) in loads.items():
            times[name] += watch(viewer, path, meanwhile, pause)
    print(f"\n{'':34}{'median':>10}{'99%':>10}{'worst':>10}")
    for name, each in times.items():
        figures = statistics.median(each), statistics.quantiles(each, n=100)[-1], max(each)
        print(f"{name:34}" + "".join(f"{figure:7.2f} ms" for figure in figures))


def measure(players: str, admin_address: str, paths: list[str], pid: int) -> None:
    began = time.monotonic()
    fill(players, paths)
    print(f"fetched in {time.monotonic() - began:.0f} s", file=sys.stderr)
    admin = Client(admin_address, {"Authorization": f"Bearer {TOKEN}"})
    while (json.loads(admin.get("/api/v1/status"))["pending_writes"] or
           json.loads(admin.get(LIST))["states"]["indexing"] or
           json.loads(admin.get("/api/v1/curve"))["computing"]):
        time.sleep(1)
    listing = json.loads(admin.get(LIST))
    assert listing["total"] == len(paths), listing["total"]
    print(f"{len(paths)} titles, {listing['states']['staged']} of them staged videos\n")
    time_routes(admin, len(paths), pid)
    time_viewer(Client(players, {}), admin, paths[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        origin = pathlib.Path(folder, "origin")
        paths = make_library(origin, int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
        command = [WEIR, "serve", "--origin", str(origin), "--cache-dir", f"{folder}/cache",
                   "--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0", "--immutable", "/"]
        with subprocess.Popen(command, env=os.environ | {"WEIR_ADMIN_TOKEN": TOKEN},
                              stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                lines = server.stdout.readline() + server.stdout.readline()
                players, admin = re.findall(r"http://([^/]+)", lines)
                measure(players, admin, paths, server.pid)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
