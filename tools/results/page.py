"""A page in the making: it runs weir, and gathers paragraphs, tables, plots and verdicts."""
import json
import pathlib
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

Run = dict[str, Any]

SEEDS = 101, 102, 103


def span(values: Sequence[float], form: str = ".2f") -> str:
    low, high = f"{min(values):{form}}", f"{max(values):{form}}"
    return low if low == high else f"{low} to {high}"


class Page:
    def __init__(self, weir: str, data: str, out: str, scale: str = "1") -> None:
        self.weir, self.data, self.out = weir, pathlib.Path(data), pathlib.Path(out)
        self.scale = float(scale)
        self.titles = round(1000 * self.scale)
        self.blocks: list[str] = []
        self.claims: list[list[str]] = []

    def ask(self, *words: object) -> Run:
        command = [self.weir, *map(str, words), "--json"]
        print(*command, file=sys.stderr)
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            sys.exit(result.stderr)
        answer: Run = json.loads(result.stdout)
        return answer

    def plays(self, count: int) -> int:
        return round(count * self.scale)

    def replay(self, plays: int, *flags: str, plot: tuple[str, str] | None = None) -> Run:
        """`plot` is the title of one of the report's plots, and the file to keep it in."""
        with tempfile.NamedTemporaryFile("r") as report:
            answer = self.ask("replay", "--titles", self.data / "frame-traces", "--title-rate=4M",
                              "--library", self.titles, "--plays", self.plays(plays),
                              "--warmup=20%", "--seed", SEEDS[0], "--report", report.name, *flags)
            if plot:
                (self.out / "results").mkdir(exist_ok=True)
                drawn = re.findall(r"<svg.*?</svg>\n", report.read(), re.DOTALL)
                (self.out / "results" / plot[1]).write_text(
                    next(svg for svg in drawn if f"<title>{plot[0]}<" in svg))
                self.blocks.append(f"![{plot[0]}](results/{plot[1]})")
        return answer

    def say(self, text: str) -> None:
        self.blocks.append(textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False,
                                         break_long_words=False))

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
        rule = "|---" * left + "|--:" * (len(headings) - left) + "|"
        first, *rest = (f"| {' | '.join(row)} |" for row in [headings, *rows])
        self.blocks.append("\n".join([first, rule, *rest]))

    def claim(self, text: str, held: Sequence[bool], found: str) -> None:
        verdict = "held" if all(held) else "no" if not any(held) else "in part"
        cases = f" ({sum(held)} of {len(held)})" if len(held) > 1 else ""
        self.claims.append([text, f"**{verdict}**{cases}", found])
