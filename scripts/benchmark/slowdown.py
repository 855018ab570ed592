"""Time and peak memory of whole programs under each tool, against native."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import project
from project import Outcome

from .report import Targets, duration, print_table, times
from .runner import Runner, Sample
from .tools import ASAN, CKALLOC, GLIBC_CHECK, LIGHT, NATIVE, TCMALLOC_DEBUG, Tool

FOLDER = Path(__file__).parent / "workloads"


@dataclass(frozen=True)
class Workload:
    name: str
    command: tuple[str, ...]  # a first word that ends in .c is compiled
    variables: Mapping[str, str] = field(default_factory=dict)
    held_out: bool = False  # never used for tuning


WORKLOADS = {workload.name: workload for workload in (
    Workload("sqlite", ("sqlite3", ":memory:", ".read orders.sql")),
    Workload("python", ("python3", "records.py"), {"PYTHONMALLOC": "malloc"}),
    Workload("perl", ("perl", "words.pl")),
    Workload("lua", ("lua5.4", "trees.lua")),
    Workload("jq", ("jq", "-n", "-f", "groups.jq")),
    Workload("clang", ("clang++", "-O2", "-S", "-o", "-", "templates.cpp")),
    Workload("threads", ("handoff.c",)),
    Workload("gawk", ("gawk", "-f", "ledger.awk"), held_out=True),
    Workload("cmake", ("cmake", "-P", "lists.cmake"), held_out=True),
)}


@dataclass(frozen=True)
class Ratios:
    """Geometric means by tool. A tool that failed on any workload has none."""
    time: dict[str, float]
    memory: dict[str, float]


class Comparison:
    def __init__(self, runner: Runner, workloads: Sequence[Workload], tools: Sequence[Tool]) -> None:
        self.runner, self.workloads, self.tools = runner, workloads, tools
        self.expected: dict[str, Outcome] = {}
        self.failures: dict[tuple[str, str], str] = {}
        self.samples: dict[tuple[str, str], list[Sample | None]] = {}

    def attempt(self, workload: Workload, tool: Tool, **variables: str) -> Sample:
        first, *rest = workload.command
        program = str(self.runner.program(FOLDER / first)) if first.endswith(".c") else first
        return self.runner.attempt(tool, [program, *rest], {**workload.variables, **variables}, FOLDER)

    def sample(self, workload: Workload, tool: Tool, **variables: str) -> Sample | None:
        """A run whose output is the native one. A peer that fails is not run again; ours must not fail."""
        if (workload.name, tool.name) in self.failures:
            return None
        sample = self.attempt(workload, tool, **variables)
        outcome, strict = sample.outcome, tool.ours or tool is NATIVE
        expected = self.expected.setdefault(workload.name, outcome)
        if outcome.status == 0 and (outcome == expected if strict else outcome.stdout == expected.stdout):
            return sample
        why = outcome.ending() if outcome.status != 0 else "gave other output than natively"
        if strict:
            raise self.runner.failure(f"{workload.name} under {tool.name} {why}", sample)
        project.progress(f"{workload.name} under {tool.name} {why}")
        self.failures[workload.name, tool.name] = "too slow" if outcome.status is None else "fails"
        return None

    def warm_up(self, workload: Workload) -> str:
        """Untimed runs. They show that ckalloc tracks the program and finds no fault, and count its calls."""
        self.sample(workload, NATIVE)
        if not any(tool.ours for tool in self.tools):
            return ""
        findings = self.runner.scratch / f"{workload.name}.jsonl"
        self.sample(workload, CKALLOC, CKALLOC_JSON=str(findings))
        entries = project.read_json_lines(findings)
        if any(entry["kind"] not in ("leak", "summary") for entry in entries):
            raise project.Failure(f"ckalloc found a fault in {workload.name}:\n{self.runner.logged()}")
        allocations = sum(entry["total_mallocs"] for entry in entries if entry["kind"] == "summary")
        if not allocations:
            raise project.Failure(f"ckalloc saw no allocation in {workload.name}")
        return f" ({allocations / 1e6:.1f} M allocations)"

    def run(self, title: str) -> Ratios:
        project.progress(f"{title}: warming up")
        labels = [workload.name + self.warm_up(workload) for workload in self.workloads]
        self.samples = self.runner.interleave(title, {
            (workload.name, tool.name): partial(self.sample, workload, tool)
            for workload in self.workloads for tool in (NATIVE, *self.tools)})
        return Ratios(
            self.table(f"{title}: time", labels, lambda sample: sample.seconds, duration),
            self.table(f"{title}: peak memory", [workload.name for workload in self.workloads],
                       lambda sample: sample.peak_bytes, lambda size: f"{size / 2**20:.1f} MiB"))

    def table(self, title: str, labels: Sequence[str], figure: Callable[[Sample], float],
              show: Callable[[float], str]) -> dict[str, float]:
        figures = {key: self.runner.summarise(figure(sample) for sample in samples if sample)
                   for key, samples in self.samples.items() if key not in self.failures}
        ratios = {key: value / figures[key[0], NATIVE.name] for key, value in figures.items()}
        names = [tool.name for tool in self.tools]
        failed = {tool for _, tool in self.failures}
        means = {name: statistics.geometric_mean(ratios[workload.name, name] for workload in self.workloads)
                 for name in names if name not in failed}
        rows = [[label, show(figures[workload.name, NATIVE.name]),
                 *(self.failures.get((workload.name, name)) or times(ratios[workload.name, name])
                   for name in names)]
                for label, workload in zip(labels, self.workloads)]
        rows.append(["**Geometric mean**", "",
                     *(f"**{times(means[name])}**" if name in means else "" for name in names)])
        print_table(title, ["Program", "native", *names], rows)
        return means


def check_targets(ratios: Ratios, targets: Targets) -> None:
    for ours, peer, limit in (CKALLOC, TCMALLOC_DEBUG, 1), (CKALLOC, ASAN, 0.7), (LIGHT, GLIBC_CHECK, 1):
        if ours.name in ratios.time and peer.name in ratios.time:
            ratio = ratios.time[ours.name] / ratios.time[peer.name]
            targets.at_most(f"Time: {ours.name} to {peer.name}", ratio, limit)
    if CKALLOC.name in ratios.memory:
        targets.at_most("Peak memory: ckalloc to native", ratios.memory[CKALLOC.name], 2.5)
