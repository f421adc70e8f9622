"""Times `weir replay` on one core, from its start to its exit, and prints a table.

Usage: replay.py WEIR DATA, where DATA/frame-traces holds frame traces.
"""
import os
import pathlib
import random
import statistics
import struct
import subprocess
import sys
import tempfile

ROUNDS = 3
BLOCK = 2_000_000  # requests; a longer trace repeats them
ZIPF = 0.8


def write_trace(path: pathlib.Path, objects: int, blocks: int) -> None:
    """oracleGeneral records, with scattered ids and sizes of 1 to 64 KiB."""
    chance, record = random.Random(1), struct.Struct("<IQIq")
    span = objects ** (1 - ZIPF) - 1
    with open(path, "w+b") as file:
        for _ in range(BLOCK):
            rank = int((1 + chance.random() * span) ** (1 / (1 - ZIPF)))
            name = rank * 0x9e3779b97f4a7c15 % 2 ** 64
            file.write(record.pack(0, name, 1024 * (1 + (name >> 58)), -1))
        file.flush()
        for offset in list(range(0, BLOCK * record.size, 240_000)) * (blocks - 1):
            file.write(os.pread(file.fileno(), 240_000, offset))


def run_once(command: list[str]) -> tuple[float, float]:
    """Seconds of processor time, and MiB resident at the most."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"this failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(weir: str, what: str, count: int, policy: str, *flags: str) -> None:
    command = [weir, "replay", "--threads=1", "--cache-size=10%", f"--policy={policy}", *flags]
    times, memories = zip(*(run_once(command) for _ in range(ROUNDS)))
    seconds = statistics.median(times)
    print(f"| {count:,} {what} | `{policy}` | {seconds:.2f} | {count / seconds:,.0f} "
          f"| {max(memories):.0f} MiB |", flush=True)


def main(weir: str, data: str) -> None:
    print("| workload | policy | CPU seconds | a second | memory |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        trace = pathlib.Path(folder, "trace")
        for objects, blocks in (100_000, 1), (100_000, 10), (1_000_000, 10):
            write_trace(trace, objects, blocks)
            measure(weir, f"requests, drawn from {objects:,} objects", blocks * BLOCK, "lru",
                    f"--requests={trace}")
    for plays, policy in (10_000, "fir"), (100_000, "fir"), (100_000, "ga-m"):
        measure(weir, "plays of 1,000 titles", plays, policy, f"--titles={data}/frame-traces",
                "--library=1000", f"--plays={plays}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
