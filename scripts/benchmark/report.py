"""Prints the results as Markdown, each table as soon as it is measured."""

import os
import platform
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Figure:
    """One value for each round. Dividing pairs the rounds, so a slow spell of the machine cancels."""
    rounds: Sequence[float]

    @property
    def median(self) -> float:
        return statistics.median(self.rounds)

    def __truediv__(self, other: "Figure | float") -> "Figure":
        divisors = other.rounds if isinstance(other, Figure) else [other] * len(self.rounds)
        return Figure([mine / theirs for mine, theirs in zip(self.rounds, divisors)])

    def as_ratio(self) -> str:
        """The median, then the middle half of the rounds, unless that says nothing."""
        if len(self.rounds) < 2:
            return times(self.median)
        low, _, high = (times(value)[:-1] for value in statistics.quantiles(self.rounds, method="inclusive"))
        return times(self.median) + (f" ({low}–{high})" if low != high else "")


def geometric_mean(figures: Iterable[Figure]) -> Figure:
    return Figure([statistics.geometric_mean(values) for values in zip(*(each.rounds for each in figures))])


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.0f}×"


def duration(seconds: float) -> str:
    unit, scale = next((pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= pair[1]),
                       ("ns", 1e-9))
    value = seconds / scale
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f} {unit}"


def hardware() -> str:
    model = re.search(r"(?m)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    kernel = platform.release().split("-")[0]
    return (f"{model[1] if model else 'Unknown processor'} ({platform.machine()}), "
            f"{len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB, Linux {kernel}, "
            + " ".join(platform.libc_ver()))


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], note: str = "") -> None:
    lines = [f"### {title}", "", *([note, ""] if note else []), f"| {' | '.join(header)} |",
             "|---|" + "--:|" * (len(header) - 1), *(f"| {' | '.join(row)} |" for row in rows)]
    print("\n".join(lines), end="\n\n", flush=True)


@dataclass
class Targets:
    rows: list[list[str]] = field(default_factory=list)

    def at_most(self, what: str, measured: Figure, limit: float) -> None:
        self.rows.append([
            what, f"at most {limit:.2f}",
            measured.as_ratio(),
            verdict(measured.median <= limit)])

    def at_least(self, what: str, measured: Figure, limit: float) -> None:
        self.rows.append([
            what, f"at least {limit:.2f}",
            measured.as_ratio(),
            verdict(measured.median >= limit)])

    def print(self) -> None:
        if self.rows:
            print_table("Targets", ["Ratio", "Target", "Measured", "Result"], self.rows)


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
