"""Warm ranges and whole files: requests a second, and the server's CPU for each GB."""
import pathlib
import random
import re
import statistics
import subprocess
from collections.abc import Callable

import servers
from servers import Server, harness

KIB, MIB = 1 << 10, 1 << 20
TITLES, TITLE_BYTES, CONNECTIONS, SECONDS = 8, 32 * MIB, 32, 2

WRK_SCRIPT = """
request = function()
  local start = math.random(0, {size} / {length} - 1) * {length}
  local range = {length} < {size} and ("bytes=" .. start .. "-" .. (start + {length} - 1)) or nil
  return wrk.format("GET", "/film/" .. math.random(0, {titles} - 1), {{Range = range}})
end
done = function(summary)
  local errors = summary.errors
  print(string.format("result %d %d %d", summary.bytes, summary.duration,
                      errors.connect + errors.read + errors.write + errors.status))
end
"""

# Gives the bytes of bodies that it received, and the seconds that it ran.
Client = Callable[[Server, int, pathlib.Path], tuple[float, float]]


def wrk(server: Server, length: int, folder: pathlib.Path) -> tuple[float, float]:
    script = folder / "ranges.lua"
    script.write_text(WRK_SCRIPT.format(size=TITLE_BYTES, length=length, titles=TITLES))
    output = subprocess.run([*servers.CLIENT_CORE, "wrk", "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}",
                             "--timeout", "30s", "-s", str(script), server.url],
                            check=True, capture_output=True, text=True).stdout
    received, microseconds, errors = map(int, output.rpartition("result")[2].split())
    requests = re.findall(r"(\d+) requests in", output)[0]
    if errors:
        raise RuntimeError(f"{server.name} failed under wrk:\n{output}")
    # wrk's bytes include heads, which matter for small ranges; its requests leave out those that
    # are unfinished, which matter for large ones.
    return received if length >= MIB else int(requests) * length, microseconds / 1e6


def discarding(server: Server, length: int, _: pathlib.Path) -> tuple[float, float]:
    result = servers.run_tool("load", "ranges", server.port, SECONDS, CONNECTIONS, "/film/", TITLES,
                              TITLE_BYTES, length)
    return result["bytes"], result["seconds"]


CASES: list[tuple[str, int, Client]] = [
    ("1 KiB", KIB, wrk), ("1 KiB", KIB, discarding),
    ("64 KiB", 64 * KIB, wrk), ("64 KiB", 64 * KIB, discarding),
    ("256 KiB", 256 * KIB, wrk), ("256 KiB", 256 * KIB, discarding),
    ("1 MiB", MIB, wrk), ("1 MiB", MIB, discarding),
    ("32 MiB, whole", TITLE_BYTES, wrk), ("32 MiB, whole", TITLE_BYTES, discarding),
]


def warm_and_check(server: Server, body: bytes) -> None:
    chance = random.Random(1)
    for title in [*range(TITLES)] * 2:
        start = chance.randrange(TITLE_BYTES - MIB)
        part = harness.fetch(server.url, f"/film/{title}", range=f"{start}-{start + MIB - 1}")
        whole = harness.fetch(server.url, f"/film/{title}")
        if whole.body != body or part.body != body[start:start + MIB]:
            raise RuntimeError(f"{server.name} sent wrong bytes")


def compare(caches: list[Server], length: int, client: Client, rounds: int,
            folder: pathlib.Path) -> list[str]:
    rates: dict[str, list[float]] = {cache.name: [] for cache in caches}
    costs: dict[str, list[float]] = {cache.name: [] for cache in caches}
    for number in range(rounds):
        for cache in random.Random(number).sample(caches, len(caches)):
            before = cache.cpu_seconds()
            received, seconds = client(cache, length, folder)
            rates[cache.name].append(received / length / seconds)
            costs[cache.name].append((cache.cpu_seconds() - before) / (received / 1e9))
    ratio = statistics.median(ours / max(peers) for ours, *peers in zip(*rates.values()))
    return [*(f"{statistics.median(rates[name]):,.0f} ({statistics.median(costs[name]):.3g})"
              for name in rates), f"{ratio:.2f}"]


def run(folder: pathlib.Path, rounds: int) -> None:
    body = random.Random(0).randbytes(TITLE_BYTES)
    (folder / "film").write_bytes(body)
    with servers.fast_origin(folder / "origin", folder) as origin, \
            servers.all_three(folder, f"127.0.0.1:{origin.port}", 1 << 30) as caches:
        for cache in caches:
            warm_and_check(cache, body)
        caches[0].weir.settle()
        servers.print_table("Hits: requests a second (the server's CPU seconds a GB)", "range",
                            "client", *(cache.name for cache in caches), "weir ÷ the faster peer")
        for name, length, client in CASES:
            servers.print_row(name, client.__name__,
                              *compare(caches, length, client, rounds, folder))
