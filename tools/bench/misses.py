"""What is not held: filling from a fast origin, and the first byte of a seek from a slow one."""
import contextlib
import os
import pathlib
import random
import statistics
import time

import servers
from servers import Server, harness

MIB = 1 << 20
FILL_BYTES, SEEK_BYTES = 256 * MIB, 8 * MIB


def fill_once(cache: Server, number: int) -> tuple[float, float]:
    """MB a second, and CPU seconds a GB until all that the fill left to do has been done."""
    before = cache.cpu_seconds()
    result = servers.run_tool("load", "ranges", cache.port, 0, 1, f"/film/{number}-", 1, FILL_BYTES,
                              FILL_BYTES)
    if cache.weir:
        cache.weir.settle()
    os.sync()  # so that one's writes are not done in another's time
    return FILL_BYTES / 1e6 / result["seconds"], (cache.cpu_seconds() - before) / (FILL_BYTES / 1e9)


def fill(folder: pathlib.Path, rounds: int) -> None:
    body = random.Random(0).randbytes(MIB) * (FILL_BYTES // MIB)
    (folder / "film").write_bytes(body)
    with servers.fast_origin(folder / "origin", folder) as origin, servers.all_three(
            folder, f"127.0.0.1:{origin.port}", (rounds + 2) * FILL_BYTES) as caches:
        results: dict[str, list[tuple[float, float]]] = {cache.name: [] for cache in caches}
        for cache in caches:
            if harness.fetch(cache.url, "/film/checked").body != body:
                raise RuntimeError(f"{cache.name} sent wrong bytes")
        os.sync()
        for number in range(rounds):
            for cache in random.Random(number).sample(caches, len(caches)):
                results[cache.name].append(fill_once(cache, number))
    servers.print_table("A cold fill of 256 MiB", "", "MB a second", "CPU seconds a GB", "÷ nginx")
    for name, runs in results.items():
        ratio = statistics.median(run[0] / peer[0] for run, peer in zip(runs, results["nginx"]))
        rates, costs = zip(*runs)
        servers.print_row(name, f"{statistics.median(rates):,.0f}",
                          f"{statistics.median(costs):.2f}", f"{ratio:.2f}")


def time_seek(folder: pathlib.Path, cache: servers.Starter | None, start: int) -> float:
    """With an origin of its own, since a fetch that outlasts its request takes up the link."""
    body = harness.Generated(SEEK_BYTES)
    with contextlib.ExitStack() as stack:
        origin = stack.enter_context(contextlib.closing(harness.Origin(rate=4e6, latency=0.1)))
        origin.add("/film", body, {"Cache-Control": "max-age=86400"})
        front = stack.enter_context(cache(folder, origin.address, 64 * MIB)) if cache else origin
        url = front.url
        harness.fetch(url, "/is-it-ready")
        began = time.monotonic()
        with harness.Stream(url, "/film", range=f"{start}-") as stream:
            if stream.read(1) != body[start:start + 1]:
                raise RuntimeError(f"{url} sent a wrong byte")
            seconds = time.monotonic() - began
    return seconds


def seek(folder: pathlib.Path, rounds: int) -> None:
    ways: dict[str, servers.Starter | None] = {
        "direct": None, "weir": servers.weir, "nginx": servers.nginx, "Varnish": servers.varnish}
    times: dict[str, list[float]] = {name: [] for name in ways}
    for number in range(rounds):
        start = random.Random(number).randrange(2 * MIB, 6 * MIB)
        for name, cache in ways.items():
            times[name].append(time_seek(folder / f"{name}{number}", cache, start))
    servers.print_table("The first byte of a cold seek", "", "seconds", "÷ direct")
    for name, runs in times.items():
        ratio = statistics.median(run / direct for run, direct in zip(runs, times["direct"]))
        servers.print_row(name, f"{statistics.median(runs):.3f}", f"{ratio:.2f}")
