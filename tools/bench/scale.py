"""weir alone, with many streams, many titles and a long title."""
import http.client
import pathlib
import statistics
import time

import servers
from servers import Server, harness, videos

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
STREAMS, RATE, PLAY_SECONDS = 1000, 1_000_000, 30
SMALL_TITLE, EVICTIONS = 4 * KIB, 5000


def stage(cache: Server, paths: list[str]) -> None:
    batch = cache.weir.api("stage", {"paths": paths})["id"]
    harness.wait_for(
        lambda: cache.weir.api(f"jobs?batch={batch}")["batches"][0]["done"] == len(paths), 900,
        what="the titles to be staged")
    cache.weir.settle()


def streams(folder: pathlib.Path, _: int) -> None:
    """Each stream has a title of its own, so none shares a fetch."""
    film = videos.steady(RATE, PLAY_SECONDS + 10)
    (folder / "film").write_bytes(film[0:len(film)])
    with servers.fast_origin(folder / "origin", folder) as origin, servers.weir(
            folder / "weir", f"127.0.0.1:{origin.port}", 4 * GIB, cutoff=int(0.8 * RATE),
            spare="drop") as cache:
        stage(cache, [f"/film/{number}" for number in range(STREAMS)])
        held = cache.weir.status()["disk_bytes"] / STREAMS / len(film)
        before = cache.cpu_seconds()
        result = servers.run_tool("load", "plays", cache.port, PLAY_SECONDS, STREAMS, "/film/",
                                  STREAMS, len(film), RATE // 8)
        servers.print_table("1,000 staged streams at 1 Mbit/s", "held", "streams that stall",
                            "stalled", "cores", "most memory")
        servers.print_row(f"{held:.0%}", f"{result['stalling']:.0f}", f"{result['stalled']:.1f} s",
                          f"{(cache.cpu_seconds() - before) / result['seconds']:.2f}",
                          f"{cache.weir.memory('VmHWM') / MIB:.0f} MiB")


def read_all(cache: Server, paths: list[str]) -> None:
    def read(share: list[str]) -> None:
        connection = http.client.HTTPConnection("127.0.0.1", cache.port)
        for path in share:
            connection.request("GET", path)
            if len(connection.getresponse().read()) != SMALL_TITLE:
                raise RuntimeError(f"{path} came wrong")

    harness.in_parallel(read, [paths[start::8] for start in range(8)])
    cache.weir.settle()


def restart(cache: Server, path: str) -> float:
    """The seconds from the start to the first hit."""
    cache.weir.stop()
    began = time.monotonic()
    cache.weir.start()
    if not cache.weir.get(path, range="0-0").is_hit:
        raise RuntimeError("a title was lost in the restart")
    cache.pid = cache.weir.process.pid
    return time.monotonic() - began


def measure_catalog(cache: Server, count: int, rounds: int) -> list[str]:
    empty = cache.weir.memory()
    paths = [f"/small/{number}" for number in range(count)]
    read_all(cache, paths)
    start, idle = restart(cache, "/small/0"), cache.weir.memory() - empty
    read_all(cache, paths)
    runs = [servers.run_tool("load", "ranges", cache.port, 2, 32, "/small/", count, SMALL_TITLE,
                             KIB) for _ in range(rounds)]
    hits = statistics.median(run["requests"] / run["seconds"] for run in runs)
    cache.weir.set(cache_size=cache.weir.status()["disk_bytes"], policy="lru")
    cache.weir.settle()
    before = cache.cpu_seconds()
    read_all(cache, [f"/small/new-{number}" for number in range(EVICTIONS)])
    cost = (cache.cpu_seconds() - before) / EVICTIONS
    return [f"{start:.2f} s", f"{idle / count:,.0f} B", f"{hits:,.0f}", f"{1e6 * cost:.0f} µs"]


def catalog(folder: pathlib.Path, rounds: int) -> None:
    (folder / "small").write_bytes(bytes(SMALL_TITLE))
    servers.print_table("Many titles, of 4 KiB each", "titles", "start to first hit",
                        "memory an idle title", "hits a second", "CPU a miss that evicts")
    with servers.fast_origin(folder / "origin", folder) as origin:
        for count in (10_000, 100_000):
            with servers.weir(folder / str(count), f"127.0.0.1:{origin.port}", GIB) as cache:
                servers.print_row(f"{count:,}", *measure_catalog(cache, count, rounds))


def measure_long_titles(cache: Server, rounds: int) -> list[str]:
    """Goes by the difference between two counts, which leaves out what an empty server takes."""
    samples = []
    for count in (2, 18):
        stage(cache, [f"/film/{number}" for number in range(count)])
        start = statistics.median(restart(cache, "/film/0") for _ in range(rounds))
        samples.append((count, cache.weir.status()["disk_bytes"], cache.weir.memory("RssAnon"),
                        start))
    titles, disk, memory, seconds = (more - fewer for fewer, more in zip(*samples))
    return [f"{disk / titles / MIB:.0f} MiB", f"{memory / titles / KIB:,.0f} KiB",
            f"{1e3 * seconds / titles:.1f} ms"]


def long_titles(folder: pathlib.Path, rounds: int) -> None:
    film = videos.steady(RATE, 2 * 3600)
    with open(folder / "film", "wb") as file:
        for offset in range(0, len(film), 16 * MIB):
            file.write(film[offset:offset + 16 * MIB])
    servers.print_table("Each idle title of two hours at 1 Mbit/s", "layout", "disk", "memory",
                        "adds to a start")
    with servers.fast_origin(folder / "origin", folder) as origin:
        for layout in ("gop", "frame"):
            with servers.weir(folder / layout, f"127.0.0.1:{origin.port}", 8 * GIB, layout=layout,
                              cutoff=int(0.8 * RATE), spare="drop") as cache:
                servers.print_row(layout, *measure_long_titles(cache, rounds))


def planning(_: pathlib.Path, __: int) -> None:
    servers.print_table("Planning two hours at 30 frames a second", "layout", "milliseconds")
    for layout, milliseconds in servers.run_tool("planning").items():
        servers.print_row(layout, f"{milliseconds:.2f}")
