"""Time and peak memory of whole programs under each tool, against native."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import project
from project import Outcome

from .report import Figure, Targets, duration, geometric_mean, print_table
from .runner import Runner, Sample
from .tools import CKALLOC, NATIVE, TCMALLOC_DEBUG, UNSAMPLED, Tool

FOLDER = Path(__file__).parent / "workloads"


@dataclass(frozen=True)
class Workload:
    name: str
    command: tuple[str, ...]  # a first word that ends in .c is compiled
    variables: Mapping[str, str] = field(default_factory=dict)
    held_out: bool = False  # not in the mean that the targets are set for
    tries: int = 1  # more for a program with a race of its own
    status: int = 0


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
    Workload("bc", ("bc", "-q", "series.bc"), held_out=True),
    Workload("doxygen", ("doxygen", "headers.doxy"), held_out=True, tries=3),
    Workload("make", ("make", "-f", "rules.mk"), held_out=True),
    Workload("gdb", ("gdb", "-batch", "-nx", "-x", "symbols.gdb",
                     f"/usr/lib/{platform.machine()}-linux-gnu/libasan.so.8"), held_out=True),
    # These two stand for programs that ckalloc has never met. Do not tune on them.
    Workload("xsltproc", ("xsltproc", "catalog.xsl", "catalog.xsl"), held_out=True),
    Workload("clingo", ("clingo", "-t", "2", "-q", "-V0", "0", "routes.lp"), held_out=True, status=30),
)}


MEAN = "Geometric mean"

# By workload or MEAN, and by tool. A tool that failed on any workload has no mean.
Table = dict[tuple[str, str], Figure]


@dataclass(frozen=True)
class Ratios:
    time: Table
    memory: Table


class Comparison:
    def __init__(self, runner: Runner, workloads: Sequence[Workload], tools: Sequence[Tool]) -> None:
        self.runner, self.workloads, self.tools = runner, workloads, tools
        self.expected: dict[str, Outcome] = {}
        self.failures: dict[tuple[str, str], str] = {}
        self.samples: dict[tuple[str, str], list[Sample | None]] = {}

    def attempt(self, workload: Workload, tool: Tool, **variables: str) -> Sample:
        first, *rest = workload.command
        program = str(self.runner.program(FOLDER / first)) if first.endswith(".c") else first
        settings = {**workload.variables, **variables}
        run = partial(self.runner.attempt, tool, [program, *rest], settings, FOLDER)
        for _ in range(workload.tries - 1):
            if (sample := run()).outcome.status == workload.status:
                return sample
            project.progress(f"{workload.name} under {tool.name} {sample.outcome.ending()}; trying again")
        return run()

    def sample(self, workload: Workload, tool: Tool, **variables: str) -> Sample | None:
        """A run whose output is the native one. A peer that fails is not run again; ours must not fail."""
        if (workload.name, tool.name) in self.failures:
            return None
        sample = self.attempt(workload, tool, **variables)
        outcome, strict = sample.outcome, tool.ours or tool is NATIVE
        expected = self.expected.setdefault(workload.name, outcome)
        # ASan is set to end with 0 after a leak.
        has_succeeded = outcome.status == workload.status or (not strict and outcome.status == 0)
        if has_succeeded and (outcome == expected if strict else outcome.stdout == expected.stdout):
            return sample
        why = "gave other output than natively" if has_succeeded else outcome.ending()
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
        entries = [entry for entry in entries if workload.tries == 1 or entry["pid"] == entries[-1]["pid"]]
        if any(entry["kind"] not in ("leak", "summary") for entry in entries):
            raise project.Failure(f"ckalloc found a fault in {workload.name}:\n{self.runner.logged()}")
        allocations = sum(entry["total_mallocs"] for entry in entries if entry["kind"] == "summary")
        if not allocations:
            raise project.Failure(f"ckalloc saw no allocation in {workload.name}")
        return f" ({allocations / 1e6:.1f} M allocations)"

    def run(self, title: str) -> Ratios:
        project.progress(f"{title}: warming up")
        labels = [workload.name + self.warm_up(workload) for workload in self.workloads]
        self.samples = self.runner.interleave(title, *(
            {(workload.name, tool.name): partial(self.sample, workload, tool)
             for tool in (NATIVE, *self.tools)} for workload in self.workloads))
        names = [workload.name for workload in self.workloads]
        time = self.table(f"{title}: time", labels, lambda sample: sample.seconds, duration)
        self.table(f"{title}: processor time", names, lambda sample: sample.processor_seconds, duration)
        return Ratios(time, self.table(f"{title}: peak memory", names, lambda sample: sample.peak_bytes,
                                       lambda size: f"{size / 2**20:.1f} MiB"))

    def table(self, title: str, labels: Sequence[str], value: Callable[[Sample], float],
              show: Callable[[float], str]) -> Table:
        figures = {key: Figure([value(sample) for sample in samples if sample])
                   for key, samples in self.samples.items() if key not in self.failures}
        ratios = {key: figure / figures[key[0], NATIVE.name] for key, figure in figures.items()}
        names = [tool.name for tool in self.tools]
        for name in set(names) - {tool for _, tool in self.failures}:
            ratios[MEAN, name] = geometric_mean(ratios[workload.name, name] for workload in self.workloads)
        rows = [[label, show(figures[workload.name, NATIVE.name].median),
                 *(self.failures.get((workload.name, name)) or ratios[workload.name, name].as_ratio()
                   for name in names)]
                for label, workload in zip(labels, self.workloads)]
        rows.append([f"**{MEAN}**", "",
                     *(f"**{ratios[MEAN, name].as_ratio()}**" if (MEAN, name) in ratios else ""
                       for name in names)])
        print_table(title, ["Program", "native", *names], rows)
        return ratios


def compare_time(ratios: Ratios, targets: Targets, row: str, peer: Tool, limit: float) -> None:
    if (row, CKALLOC.name) in ratios.time and (peer is NATIVE or (row, peer.name) in ratios.time):
        theirs: Figure | float = 1.0 if peer is NATIVE else ratios.time[row, peer.name]
        targets.at_most(f"Time, {row.lower()}: to {peer.name}", ratios.time[row, CKALLOC.name] / theirs,
                        limit)


def check_targets(ratios: Ratios, targets: Targets) -> None:
    for row, peer, limit in ((MEAN, NATIVE, 1.3), (MEAN, TCMALLOC_DEBUG, 0.7), ("python", NATIVE, 1.8),
                             (MEAN, UNSAMPLED, 1.05)):
        compare_time(ratios, targets, row, peer, limit)
    sampling = {row: ratios.time[row, CKALLOC.name] / figure for (row, name), figure in ratios.time.items()
                if name == UNSAMPLED.name and (row, CKALLOC.name) in ratios.time}
    if sampling:
        compare_time(ratios, targets, max(sampling, key=lambda row: sampling[row].median), UNSAMPLED, 1.1)
    if (MEAN, CKALLOC.name) in ratios.memory:
        targets.at_most("Peak memory, geometric mean: to native", ratios.memory[MEAN, CKALLOC.name], 2)


def check_held_out(ratios: Ratios, targets: Targets) -> None:
    for name in WORKLOADS:
        compare_time(ratios, targets, name, TCMALLOC_DEBUG, 1)
