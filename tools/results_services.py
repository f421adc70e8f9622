"""The sections of the results page that are about the services. Their requests are made up here."""
import itertools
import random
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from results import Page

SEED = 101
CLASSES = "busy", "usual", "quiet"
TRAFFIC = 0.6, 0.3, 0.1
GOALS = (0.4, 0.3, 0.3), (0.4, 0.35, 0.25), (0.3, 0.3, 0.4), (0.1, 0.2, 0.7)


def zipf(chance: random.Random, objects: int, slope: float, count: int) -> list[int]:
    sums = list(itertools.accumulate(rank ** -slope for rank in range(1, objects + 1)))
    return chance.choices(range(objects), cum_weights=sums, k=count)


@contextmanager
def trace(heading: str, rows: Sequence[str]) -> Iterator[str]:
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        print(heading, *rows, sep="\n", file=file, flush=True)
        yield file.name


def classes(page: "Page") -> None:
    chance, count = random.Random(SEED), page.plays(1_000_000)
    page.say("## Service classes")
    page.say(f"""{count:,} requests, two a second, for three classes of 5,000 objects each (Zipf
        0.8) that get 60, 30 and 10% of them. The cache has room for a tenth of all objects, and the
        second half of the requests is counted. Each cell is how far the classes together fall
        short of their [goal shares](classes.md) of the hit rate, and in brackets the hit ratio.
        The last two goals lie beyond what any weights can reach.""")
    rows = [f"{number / 2},/{name}/{rank}" for number, (name, rank) in enumerate(zip(
        chance.choices(CLASSES, TRAFFIC, k=count), zipf(chance, 5000, 0.8, count)))]
    with trace("time,id", rows) as requests:
        found = [[page.ask("replay", "--requests", requests, "--cache-size=1500", "--warmup=50%",
                           "--policy=weblru2", f"--class-control={control}",
                           f"--class=busy {goal[0]} path=/busy/,usual {goal[1]} path=/usual/,"
                           f"quiet {goal[2]}")["runs"][0]
                  for control in ("none", "fixed", "adaptive")] for goal in GOALS]
    page.table(["goal", "no control", "fixed weights", "adaptive", "its shares"], [
        [", ".join(f"{share:.0%}" for share in goal),
         *(f"{run['class_deviation']:.1%} ({run['hit_ratio']:.1%})" for run in runs),
         ", ".join(f"{each['share']:.0%}" for each in runs[-1]["classes"])]
        for goal, runs in zip(GOALS, found)])
    misses = [[run["class_deviation"] for run in runs] for runs in found]
    page.claim("Zheng: adaptive weights end nearer a goal than no control and fixed weights",
               [adaptive < min(others) for *others, adaptive in misses],
               "the shortfall of no control falls by " +
               ", ".join(f"{1 - adaptive / none:.0%}" for none, _, adaptive in misses))


SECTIONS = (classes,)
