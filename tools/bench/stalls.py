"""Six titles, a link too slow for them, and disk for 55% of them: weir, nginx and Varnish.

Each cache has an origin of its own with the same limits, and all run at once. The results are
printed as Markdown. docs/benchmarks.md has the method; `make bench-stalls` runs it.
"""
import argparse
import contextlib
import dataclasses
import json
import pathlib
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator

import servers  # first, since it says where the next two are
import videos  # type: ignore[import]
from harness import Origin, Weir, in_parallel  # type: ignore[import]

CONTAINERS = ["moov-first.mp4", "film.mkv", "film.ts"] * 2
RATE_SHARE, LATENCY, START_DELAY = 0.8, 0.15, 1.25
REST = 11  # seconds between rounds; nginx's cache manager looks at its size every 10


@dataclasses.dataclass
class Cache:
    name: str
    url: str
    space_used: Callable[[], int]
    origin: Origin


@dataclasses.dataclass
class Library:
    titles: dict[str, pathlib.Path]
    rate: int
    size: int
    disk: int


def make_library(seconds: int, disk_share: float) -> Library:
    titles = {f"/{seed}": videos.clip(name, seconds, seed) for seed, name in enumerate(CONTAINERS)}
    lightest = min(videos.summary(file)["mean_rate"] for file in titles.values())
    size = sum(file.stat().st_size for file in titles.values())
    return Library(titles, int(RATE_SHARE * lightest), size, int(disk_share * size))


@contextlib.contextmanager
def slow_origin(library: Library) -> Iterator[Origin]:
    with contextlib.closing(Origin(rate=library.rate, latency=LATENCY, ranges="single")) as origin:
        for path, file in library.titles.items():
            origin.add(path, file, {"Cache-Control": "max-age=86400"})
        yield origin


@contextlib.contextmanager
def running_weir(folder: pathlib.Path, library: Library) -> Iterator[Cache]:
    with slow_origin(library) as origin, contextlib.closing(Weir(folder, origin.url)) as weir:
        weir.start(cutoff=library.rate, cache_size=library.disk)
        yield Cache("weir", weir.url, weir.disk_used, origin)


@contextlib.contextmanager
def running_nginx(folder: pathlib.Path, library: Library, slice_size: str) -> Iterator[Cache]:
    """Without open_file_cache, which would go on serving slices that have been evicted."""
    proxy = servers.NGINX_PROXY.format(slice=slice_size)
    with slow_origin(library) as origin:
        shared = servers.NGINX_CACHE.format(disk=library.disk, origin=origin.address)
        with servers.start_nginx("nginx", folder, (), shared,
                                 f"open_file_cache off; {proxy}") as nginx:
            yield Cache(f"nginx, slice {slice_size}", nginx.url, lambda: disk_used(nginx.folder),
                        origin)


@contextlib.contextmanager
def running_varnish(folder: pathlib.Path, library: Library) -> Iterator[Cache]:
    def memory_used() -> int:
        counters = json.loads(subprocess.check_output(["varnishstat", "-n", folder / "work", "-j"]))
        return int(counters["counters"]["SMA.s0.g_bytes"]["value"])

    with slow_origin(library) as origin, \
            servers.varnish(folder, origin.address, library.disk, core=()) as varnish:
        yield Cache("Varnish", varnish.url, memory_used, origin)


def disk_used(folder: pathlib.Path) -> int:
    total = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512 if path.is_file() else 0
    return total


def play_round(cache: Cache, paths: list[str], library: Library) -> str:
    """Plays each title to its end in real time, and gives the round's row of the table."""
    cache.origin.clear_log()
    stalls, most_disk = [], 0
    for path in paths:
        report = videos.weir_json("play", cache.url + path, "--start-delay", START_DELAY,
                                  timeout=3600)
        stalls.append(report["stall_s"] + report["start_delay_s"] - START_DELAY)
        most_disk = max(most_disk, cache.space_used())
    return (f"{cache.name} | {sum(stall > 0 for stall in stalls)} of {len(paths)} | "
            f"{sum(stalls):.1f} s | {cache.origin.bytes_sent / library.size:.0%} | "
            f"{most_disk / library.size:.0%}")


def compare(caches: list[Cache], library: Library) -> None:
    forward = list(library.titles)
    # Newest first is the best order for LRU. The same order once more is then its worst.
    rounds = {"cold": forward, "newest first": forward[::-1], "oldest first": forward[::-1]}
    print("| round | cache | plays that stall | stalled | from the origin | most space |\n"
          "|---|---|--:|--:|--:|--:|")
    for name, paths in rounds.items():
        for row in in_parallel(lambda cache: play_round(cache, paths, library), caches):
            print(f"| {name} | {row} |", flush=True)
        time.sleep(REST)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="the length of each title (30)")
    parser.add_argument("--disk", type=float, default=0.55, help="as a share of all titles (0.55)")
    parser.add_argument("--slices", default="1m,256k", help="one nginx for each (1m,256k)")
    options = parser.parse_args()
    library = make_library(options.seconds, options.disk)
    print(f"{len(library.titles)} titles of {options.seconds} s, {library.size / 1e6:.1f} MB; "
          f"disk {library.disk / 1e6:.1f} MB; link {library.rate / 1e3:.0f} kbit/s\n")
    with contextlib.ExitStack() as stack:
        folder = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)  # the peers' workers give up root
        caches = [running_weir(folder / "weir", library),
                  *(running_nginx(folder / f"nginx-{size}", library, size)
                    for size in options.slices.split(",")),
                  running_varnish(folder / "varnish", library)]
        compare([stack.enter_context(cache) for cache in caches], library)


if __name__ == "__main__":
    main()
