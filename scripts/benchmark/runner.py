"""Runs programs under tools, in interleaved rounds, and takes their time and peak memory."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import TypeVar

import project
from project import Failure, Outcome, Words

from .report import Figure
from .tools import Tool

PROGRAMS = Path(__file__).parent / "programs"

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


@dataclass(frozen=True)
class Sample:
    outcome: Outcome
    seconds: float
    processor_seconds: float
    peak_bytes: int


@dataclass
class Runner:
    scratch: Path
    rounds: int
    timeout: float
    binaries: dict[Path, Path] = field(default_factory=dict)

    @property
    def log(self) -> Path:
        """ckalloc's text from the latest run. It is kept apart because some programs really leak."""
        return self.scratch / "ckalloc.log"

    def logged(self) -> str:
        return self.log.read_text(errors="replace") if self.log.exists() else ""

    def program(self, source: str | Path, *flags: str) -> Path:
        """Compiles a file, given absolutely or from programs/, once."""
        source = PROGRAMS / source
        if source not in self.binaries:
            self.binaries[source] = project.compile_program(source, self.scratch / source.stem, *flags)
        return self.binaries[source]

    def attempt(self, tool: Tool, command: Words, variables: Mapping[str, str] | None = None,
                folder: Path | None = None, repeats: int = 1) -> Sample:
        """One run, however it ends."""
        result = self.scratch / "result"
        for stale in result, self.log:
            stale.unlink(missing_ok=True)
        settings = {**tool.variables, **(variables or {})}
        if tool.ours:
            settings["CKALLOC_LOG"] = str(self.log)
        assignments = [f"{name}={value}" for name, value in settings.items()]
        launcher: Words = [self.program("launcher.c"), result, str(repeats), *assignments, "--"]
        outcome = project.run([*launcher, *tool.prefix, *command], {}, folder or self.scratch, self.timeout)
        if "cannot be preloaded" in outcome.stderr or (outcome.status is not None and not result.exists()):
            raise Failure(f"cannot start {command[0]} under {tool.name}: {outcome.stderr}")
        seconds, busy, kibibytes = result.read_text().split() if result.exists() else ("nan", "nan", "0")
        return Sample(outcome, float(seconds), float(busy), int(kibibytes) * 1024)

    def measure(self, tool: Tool, command: Words, repeats: int = 1) -> Sample:
        """One run that has to succeed. A fault would abort it."""
        sample = self.attempt(tool, command, repeats=repeats)
        if sample.outcome.status != 0:
            raise self.failure(f"{command[0]} under {tool.name} {sample.outcome.ending()}", sample)
        return sample

    def step_seconds(self, tool: Tool, command: Words) -> float:
        """Runs a program that times itself."""
        return float(self.measure(tool, command).outcome.stdout)

    def failure(self, what: str, sample: Sample) -> Failure:
        return Failure(f"{what}\n{sample.outcome.stderr[-3000:]}{self.logged()[-3000:]}".rstrip())

    def interleave(self, title: str, *groups: Mapping[Key, Callable[[], Value]]) -> dict[Key, list[Value]]:
        """Every job runs once a round, beside its group, so that a slow spell of the machine falls on all
        alike. Their order is shuffled: a hypervisor takes idle memory away, and the first to need it pays."""
        results: dict[Key, list[Value]] = {key: [] for jobs in groups for key in jobs}
        order = Random(0)
        for number in range(1, self.rounds + 1):
            project.progress(f"{title}: round {number} of {self.rounds}")
            for jobs in groups:
                for key in order.sample(list(jobs), len(jobs)):
                    results[key].append(jobs[key]())
        return results

    def compare(self, title: str, jobs: Mapping[Key, Callable[[], float]]) -> dict[Key, Figure]:
        return {key: Figure(values) for key, values in self.interleave(title, jobs).items()}
