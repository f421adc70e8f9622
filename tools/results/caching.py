"""The sections of the results page that are about staging and policies, on the public traces."""
import pathlib
import statistics
from collections.abc import Iterable, Sequence

from page import SEEDS, Page, Run, span

RESTLESS = "--drift=10%", "--seeks=30%", "--stops=50%"
RIVALS = "fir", "ga-m", "lru", "lfu"
STAGINGS = "cc", "oc", "oc-seek"
MULTIPLES = 0.6, 0.8, 1, 1.2, 1.5, 2
FULL_LENGTH = 590  # seconds
LINKS = 40, 60, 90  # Mbit/s
LRU_2 = "hrlru:samples=256"


def pick(runs: Iterable[Run], **wanted: object) -> list[Run]:
    return [run for run in runs if all(run[key] == value for key, value in wanted.items())]


def mean(runs: Iterable[Run], key: str) -> float:
    return statistics.fmean(run[key] for run in runs)


def label(run: Run) -> str:
    return ":".join(filter(None, [run["policy"], *run["policy_options"].split(",")]))


def headline(page: Page) -> None:
    page.say("## Stalls, and what fewer of them cost")
    page.say(f"""Disk for 10% of the library, {page.plays(100_000):,} plays, and the mean of seeds
        {SEEDS[0]} to {SEEDS[-1]}, on which no policy was tuned. Restless viewers are
        `{' '.join(RESTLESS)}`.""")
    rows, shares, gains = [], [], []
    for viewers, flags in ("steady", ()), ("restless", RESTLESS):
        runs = [run for seed in SEEDS for choice in
                (("--policy=lru", "--staging=none"), ("--policy=fir,value", "--staging=oc-seek"))
                for run in page.replay(100_000, "--cache-size=10%", f"--seed={seed}", *choice,
                                       *flags)["runs"]]
        lru, fir, value = (pick(runs, policy=policy) for policy in ("lru", "fir", "value"))
        rows += [[viewers, name, f"{mean(same, 'stalled_share'):.1%}",
                  f"{mean(same, 'stall_s_per_play'):.2f} s", f"{mean(same, 'byte_hit_ratio'):.1%}",
                  f"{mean(same, 'origin_bytes') / mean(lru, 'origin_bytes'):.2f}"]
                 for name, same in [("whole titles, `lru`", lru), ("`oc-seek`, `fir`", fir),
                                    ("`oc-seek`, `value`", value)]]
        shares += [a["stalled"] / b["stalled"] for a, b in zip(fir, lru) if not flags]
        gains += [(a["stalled"] / b["stalled"], a["stall_s"] / b["stall_s"])
                  for a, b in zip(value, fir)]
    page.table(["viewers", "cache", "plays that stall", "stall a play", "bytes from the cache",
                "origin bytes, to LRU's"], rows, left=2)
    page.claim("weir: `fir` with `oc-seek` stalls at most a third as many plays as whole-title LRU",
               [share <= 1 / 3 for share in shares], f"{span(shares)} times as many")
    page.claim("weir: `value` is ahead of `fir` on stalled plays and on stall seconds",
               [max(gain) < 1 for gain in gains],
               f"{span([gain[0] for gain in gains])} times the plays, "
               f"{span([gain[1] for gain in gains])} times the seconds")


def shared_link(page: Page) -> None:
    page.say("## A shared link")
    page.say(f"""The same disk and {page.plays(10_000):,} plays. About 20 are under way at once, so
        with no cache they would draw 80 Mbit/s. Here the link is the only limit, so bytes saved
        count for more than bytes placed well: the usual cutoff can do harm, and `value` can lose
        to `fir`.""")
    rows, held = [], []
    for link in LINKS:
        found = page.replay(10_000, "--cache-size=10%", f"--link={link}M", "--advise")
        advice, whole = found["advice"], found["whole_lru"]
        usual = pick(found["runs"], staging="oc-seek", cutoff=4_000_000)
        held.append(advice["stalled"] <= whole["stalled"] and advice["stall_s"] <= whole["stall_s"])
        for note, run in [*(("", run) for run in [whole, *usual]), ("**advice:** ", advice)]:
            kind = ("whole titles" if run["staging"] == "none"
                    else f"`{run['staging']}` at {run['cutoff'] / 1e6:g} Mbit/s")
            rows.append([f"{link} Mbit/s", f"{note}{kind}, `{run['policy']}`",
                         f"{run['stalled_share']:.1%}", f"{run['stall_s_per_play']:.1f} s",
                         f"{run['link_utilisation']:.0%}"])
    page.table(["link", "cache", "plays that stall", "stall a play", "link use"], rows, left=2)
    page.claim("weir: on a saturated link the advice is no worse than whole-title LRU", held,
               "by construction, since that is one of its candidates")


def staging(page: Page) -> None:
    titles = {}
    for path in sorted(path for path in (page.data / "frame-traces").rglob("*") if path.is_file()):
        title = page.ask("plan", path, "--cutoff=1M")
        if title["duration_s"] >= FULL_LENGTH and "terse" not in title["format"]:
            titles[title["bytes"]] = path, title["mean_rate"]  # one of any two that are the same
    page.say("## Staged bytes and link utilisation against cutoff")
    page.say(f"""`weir plan` on each of the {len(titles)} traces that last about ten minutes or more
        and mark their key frames, at a multiple of its own mean rate. Each cell is the mean share
        of a title that is staged, and in brackets the mean link utilisation.""")
    plans = [{**page.ask("plan", path, "--cutoff", round(multiple * rate), "--staging", name),
              "multiple": multiple}
             for multiple in MULTIPLES for name in STAGINGS for path, rate in titles.values()]
    for plan in plans:
        plan["share"] = plan["staged_bytes"] / plan["bytes"]
    page.table(["cutoff, to the mean rate", *(f"`{name}`" for name in STAGINGS)], [
        [f"{multiple:g}", *(f"{mean(same, 'share'):.1%} ({mean(same, 'link_utilisation'):.0%})"
                            for same in (pick(plans, multiple=multiple, staging=name)
                                         for name in STAGINGS))] for multiple in MULTIPLES])
    cc, oc = pick(plans, staging="cc"), pick(plans, staging="oc")
    page.claim("Sudarshan: OC stages less than CC, and uses more of the link",
               [a["share"] < b["share"] and a["link_utilisation"] > b["link_utilisation"]
                for a, b in zip(oc, cc)],
               f"at the mean rate, {mean(pick(oc, multiple=1), 'share'):.1%} of a title against "
               f"{mean(pick(cc, multiple=1), 'share'):.1%}")


def rivals(page: Page, staging: str, axis: str, values: Sequence[str], *flags: str,
           plot: tuple[str, str] | None = None) -> dict[str, list[float]]:
    """Adds a table of hit ratios, and returns each policy's in the thesis' form."""
    runs = page.replay(20_000, "--spare=drop", f"--staging={staging}", *flags,
                       f"--policy={','.join(RIVALS)}", f"--{axis}={','.join(values)}",
                       plot=plot)["runs"]
    columns = {policy: pick(runs, policy=policy) for policy in RIVALS}
    page.table([f"`--staging {staging} --{axis}`", *(f"`{policy}`" for policy in RIVALS)], [
        [value, *(f"{run['staged_hit_ratio']:.3f} ({run['hit_ratio']:.3f})" for run in row)]
        for value, *row in zip(values, *columns.values())])
    return {policy: [run["staged_hit_ratio"] for run in column]
            for policy, column in columns.items()}


def claim_lead(page: Page, text: str, policy: str, *tables: dict[str, list[float]]) -> None:
    for rival in "lru", "lfu":
        leads = [a - b for table in tables for a, b in zip(table[policy], table[rival])]
        page.claim(text.format(rival.upper()), [lead > 0 for lead in leads],
                   f"by {span(leads, '+.3f')}")


def hit_ratios(page: Page) -> None:
    page.say("## Hit ratio against cache size and cutoff")
    page.say(f"""{page.plays(20_000):,} plays, with `--spare drop` since the thesis keeps only
        staged bytes. Each cell is the thesis' form, `staged_hit_ratio`, and in brackets
        `hit_ratio`, which is also what the plots show. The cutoffs are swept at a size of 5%.""")
    sizes = "1%", "2%", "5%", "10%", "20%"
    oc = rivals(page, "oc", "cache-size", sizes, plot=("Hit ratio", "by-size.svg"))
    cc = rivals(page, "cc", "cache-size", sizes)
    whole = rivals(page, "none", "cache-size", ["20%", "40%", "60%", "80%"])
    cutoffs = rivals(page, "oc", "cutoff", ["2M", "3M", "3.5M", "4M", "4.5M"], "--cache-size=5%",
                     plot=("Hit ratio", "by-cutoff.svg"))
    claim_lead(page, "Sudarshan: FIR's hit ratio is above {}'s", "fir", oc, cc, cutoffs)
    fir = oc["fir"] + cc["fir"]
    page.claim("Sudarshan: FIR's hit ratio is 0.5 to 0.7", [0.5 <= hits <= 0.7 for hits in fir],
               f"{span(fir)}, by the size of the cache")
    leads = [a - b for a, b in zip(oc["fir"], cc["fir"])]
    page.claim("Sudarshan: FIR hits more with OC than with CC", [lead > 0 for lead in leads],
               f"by {span(leads, '+.3f')}")
    claim_lead(page, "Sudarshan: GA-M is above {} with room for 20 to 80% of the library", "ga-m",
               whole)
    page.claim("Sudarshan: GA-M's hit ratio there is 0.6 to 0.8",
               [0.6 <= hits <= 0.8 for hits in whole["ga-m"]], span(whole["ga-m"]))


def request_traces(page: Page) -> dict[str, pathlib.Path]:
    """The first file of each folder: any others are the same requests in another form."""
    return {folder.name: min(folder.iterdir())
            for folder in sorted((page.data / "request-traces").iterdir()) if folder.is_dir()}


def all_policies(page: Page) -> None:
    page.say("## All policies")
    page.say(f"""Each with its default options. On titles: {page.plays(20_000):,} plays, `oc-seek`
        and disk for 10%. On each trace of objects: the hit ratio, and in brackets the byte hit
        ratio, with room for 10% of its objects' bytes and no warm-up. None of the traces has
        updates or costs, so `urp` and `adapt-cost` cannot show what they are for.""")
    traces = request_traces(page)
    columns = [page.ask("replay", "--requests", path, "--cache-size=10%", "--policy=all")["runs"]
               for path in traces.values()]
    titles = page.replay(20_000, "--cache-size=10%", "--policy=all")["runs"]
    page.table(["policy", "plays that stall", "stall a play", "byte hits", *traces], [
        [f"`{run['policy']}`", f"{run['stalled_share']:.1%}", f"{run['stall_s_per_play']:.2f} s",
         f"{run['byte_hit_ratio']:.1%}",
         *(f"{other['hit_ratio']:.1%} ({other['byte_hit_ratio']:.1%})" for other in others)]
        for run, *others in sorted(zip(titles, *columns), key=lambda row: int(row[0]["stalled"]))])


def object_claims(page: Page) -> None:
    runs = [run for path in request_traces(page).values() for run in page.ask(
        "replay", "--requests", path, "--cache-size=1%,2%,5%",
        f"--policy=lru,rlru,slru,rslru,weblru2,{LRU_2}")["runs"]]

    def gains(policy: str, other: str) -> list[float]:
        ours, theirs = ([run["hits"] for run in runs if label(run) == name]
                        for name in (policy, other))
        return [a / max(b, 1) - 1 for a, b in zip(ours, theirs)]

    where = "on the object traces with room for 1, 2 and 5%"
    sampled = gains("rlru", "lru") + gains("rslru", "slru")
    page.claim("Sudarshan: sampled LRU and SLRU hit far more (taken as a tenth) than exact ones",
               [gain > 0.1 for gain in sampled], f"{span(sampled, '+.1%')} in hits, {where}")
    web = gains("weblru2", LRU_2)
    page.claim("Zheng: WebLRU-2 is above LRU-2 on small caches, by up to about 35%",
               [gain > 0 for gain in web], f"{span(web, '+.1%')} against `{LRU_2}`, {where}")


SECTIONS = headline, shared_link, staging, hit_ratios, all_policies, object_claims
