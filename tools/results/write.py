"""Writes the page of results, with every figure and verdict from runs of the real binary.

Usage: write.py WEIR DATA OUT [SCALE]
DATA holds frame-traces/ and request-traces/. OUT gains results.md and results/. A SCALE below 1
shrinks the workloads, for a trial.
"""
import sys

import caching
import services
from page import Page


def write(page: Page) -> None:
    for section in *caching.SECTIONS, *services.SECTIONS:
        section(page)
    sections, page.blocks = page.blocks, []
    page.say("# Results")
    page.say(f"""`make results WEIR_DATA=DIR` writes this page, verdicts and all, from the
        [public traces](replay.md#the-public-traces). The figures come from
        [the replayer](replay.md), not from a network, and do not depend on the machine. Unless a
        section says otherwise, the library is {page.titles:,} titles of 5 to 15 minutes, cut from
        the frame traces and scaled to 0.7 to 1.3 times a cutoff of 4 Mbit/s. Popularity is Zipf
        0.8, a play begins every 30 s on average, each stream gets just its cutoff, and the first
        fifth of the plays is not counted.""")
    page.say("## Claims")
    page.say("""From the theses of [Sudarshan, Zheng, Akon](policies.md#from-the-literature) and
        [Wu](sizing.md#how-the-size-is-found), and weir's own. These workloads are not the theses',
        so a claim that fails here may have held there. In brackets are the cases in which it
        held.""")
    page.table(["claim", "verdict", "found"], page.claims, left=3)
    (page.out / "results.md").write_text("\n\n".join(page.blocks + sections) + "\n")


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    write(Page(*sys.argv[1:]))
