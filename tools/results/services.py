"""The sections of the results page that are about the services. Their requests are made up here."""
import itertools
import random
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from page import SEEDS, Page, span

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


def classes(page: Page) -> None:
    chance, count = random.Random(SEEDS[0]), page.plays(1_000_000)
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


def sizing(page: Page) -> None:
    chance, phase, target = random.Random(SEEDS[0]), page.plays(200_000), 0.683
    page.say("## Size tuning")
    page.say(f"""Three phases of {phase:,} requests for 20,000 objects of equal size, under `lru`,
        with a [target](sizing.md) of {target:.1%}. Popularity is Zipf 1.1, then 0.8, then 1.0, and
        all ranks are dealt anew each time. The first sixth is not counted. Sizes are in objects,
        and the range is over the ten tenths of the rest.""")
    ids: list[int] = []
    for slope in 1.1, 0.8, 1.0:
        dealt = chance.sample(range(20_000), 20_000)
        ids += [dealt[rank] for rank in zipf(chance, 20_000, slope, phase)]
    times = itertools.accumulate(chance.expovariate(1) for _ in ids)
    rows, gains = [], []
    worst: dict[str, list[float]] = {"on": [], "off": []}
    with trace("time,id", [f"{time:.3f},{number}" for time, number in zip(times, ids)]) as requests:
        common = "replay", "--requests", requests, "--policy=lru", f"--warmup={1 / 6:.6f}"
        for trim, estimator in itertools.product(("on", "off"), ("f-pe", "pe", "m3rt", "rtpd")):
            run, = page.ask(*common, "--cache-size=20000", f"--target-hit-ratio={target}",
                            f"--size-estimator={estimator}", f"--size-trim={trim}")["runs"]
            fixed, = page.ask(*common, f"--cache-size={run['mean_size']}",
                              f"--min-cache-size={run['mean_size']}",
                              f"--target-hit-ratio={target}")["runs"]
            rows.append([f"`{estimator}`", trim, f"{run['mean_size']:,}", *(
                f"{each['hit_ratio']:.1%} ({min(each['hit_ratio_by_tenth']):.1%} to "
                f"{max(each['hit_ratio_by_tenth']):.1%})" for each in (run, fixed))])
            worst[trim].append(max(abs(hits - target) for hits in run["hit_ratio_by_tenth"]))
            gains += [run["hit_ratio"] - fixed["hit_ratio"]] if trim == "on" else []
    page.table(["estimator", "trim", "mean size", "hit ratio", "a fixed cache of that size"], rows,
               left=2)
    for text, misses in zip(("weir: with its trim, size tuning", "Wu: MACSC alone"),
                            worst.values()):
        page.claim(f"{text} holds its target within three points as popularity changes",
                   [miss <= 0.03 for miss in misses],
                   f"at worst {span([100 * miss for miss in misses], '.1f')} points off")
    page.claim("weir: a tuned cache hits more than a fixed one of the same mean size",
               [gain > 0 for gain in gains], f"by {span(gains, '+.3f')}")


def consistency(page: Page) -> None:
    chance, count = random.Random(SEEDS[0]), page.plays(300_000)
    page.say("## Updates")
    page.say(f"""{count:,} reads of 5,000 objects of 600 bytes (Zipf 0.8), with messages of 60
        bytes and room for a tenth of the objects. Updates are Zipf 0.8 too, over ranks of their
        own. Each cell is the share of reads that are [valid hits](consistency.md), and in brackets
        the bytes on the link for each read. The first fifth is not counted.""")
    reads = [f"{time},{rank},600" for time, rank in enumerate(zipf(chance, 5000, 0.8, count))]
    dealt = chance.sample(range(5000), 5000)
    ways = list(itertools.product(("validate", "push"), ("lfu", "urp")))
    rows, leads = [], []
    for rate in 0.001, 0.5, 2:
        changes = [f"{number / rate + 0.5},{dealt[rank]}"
                   for number, rank in enumerate(zipf(chance, 5000, 0.8, int(rate * count)))]
        with trace("time,id,size", reads) as requests, trace("time,id", changes) as updates:
            runs = [page.ask("replay", "--requests", requests, "--updates", updates,
                             "--cache-size=10%", "--warmup=20%", f"--consistency={mode}",
                             f"--policy={policy}")["runs"][0] for mode, policy in ways]
        rows.append([f"{rate:g}", *(
            f"{run['valid_hits'] / run['requests']:.1%} ({run['link_bytes'] / run['requests']:.0f})"
            for run in runs)])
        leads += [urp["hit_ratio"] - lfu["hit_ratio"] for lfu, urp in zip(runs[::2], runs[1::2])]
    page.table(["updates to a read", *(f"`{mode}`, `{policy}`" for mode, policy in ways)], rows)
    page.say("""The first row has next to no updates. What lead `urp` has there is not from heeding
        them: it also remembers what it has evicted, and may refuse a newcomer.""")
    page.claim("Akon: URP has more valid hits than LFU when objects change",
               [lead > 0 for lead in leads], f"by {span(leads, '+.3f')}")


SECTIONS = classes, sizing, consistency
