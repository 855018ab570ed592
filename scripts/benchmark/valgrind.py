"""Checking every access, the stand-in and `find`, beside Valgrind and beside AddressSanitizer compiled in."""

import re
import shutil
from functools import partial

import project

from .report import Figure, Targets, duration, geometric_mean, print_table
from .runner import Runner, Sample
from .slowdown import FOLDER, WORKLOADS, Comparison, Workload
from .tools import EVERY_ACCESS, FIND, NATIVE, STAND_IN, VALGRIND, Tool

CHOSEN = [workload for workload in WORKLOADS.values() if not workload.held_out]
COLD = "ckalloc-valgrind, cold cache"
FAULTS = r"Invalid (read|write|free)|uninitialised (value|byte|memory)|after free|out-of-bounds|gets a page"
MEAN = "**Geometric mean**"

# By workload and column.
Samples = dict[tuple[str, str], list[Sample]]


def checked_run(runner: Runner, workload: Workload, tool: Tool) -> Sample:
    """A run that ends well, and in which ckalloc accuses the program of nothing but leaks."""
    sample = Comparison(runner, [], []).attempt(workload, tool, XDG_CACHE_HOME=str(runner.scratch / "cache"))
    text = re.sub(r"Checked: .*", "", sample.outcome.stderr + runner.logged())
    has_faults = tool is not VALGRIND and re.search(FAULTS, text)
    # Some workloads really leak, for which `find` gives 1.
    if has_faults or sample.outcome.status not in ((0, 1) if tool is FIND else (0,)):
        raise runner.failure(f"{workload.name} under {tool.name} {sample.outcome.ending()}", sample)
    return sample


def measure(runner: Runner) -> Samples:
    """What takes seconds runs once, and stands for every round."""
    once: Samples = {}
    for workload in CHOSEN:
        shutil.rmtree(runner.scratch / "cache", ignore_errors=True)
        for name, tool in (COLD, STAND_IN), (FIND.name, FIND), (VALGRIND.name, VALGRIND):
            project.progress(f"against Valgrind: {workload.name} under {name}")
            once[workload.name, name] = [checked_run(runner, workload, tool)] * runner.rounds
    for workload in CHOSEN:
        for tool in EVERY_ACCESS, STAND_IN:
            checked_run(runner, workload, tool)
    return once | runner.interleave("against Valgrind", *(
        {(workload.name, tool.name): partial(checked_run, runner, workload, tool)
         for tool in (NATIVE, EVERY_ACCESS, STAND_IN)} for workload in CHOSEN))


def ratios(samples: Samples, field: str, column: str, to: str) -> dict[str, Figure]:
    def figure(name: str, tool: str) -> Figure:
        return Figure([getattr(sample, field) for sample in samples[name, tool]])

    each = {workload.name: figure(workload.name, column) / figure(workload.name, to) for workload in CHOSEN}
    return {**each, MEAN: geometric_mean(each.values())}


def print_ratios(title: str, samples: Samples, field: str, columns: list[str]) -> None:
    table = [ratios(samples, field, column, NATIVE.name) for column in columns]
    print_table(title, ["Program", *columns],
                [[row, *(column[row].as_ratio() for column in table)] for row in table[0]])


def whole_programs(runner: Runner, targets: Targets) -> None:
    samples = measure(runner)
    warm = [EVERY_ACCESS.name, STAND_IN.name]
    print_ratios("Against Valgrind: time, to native", samples, "seconds",
                 [*warm, COLD, FIND.name, VALGRIND.name])
    print_ratios("Against Valgrind: peak memory, to native", samples, "peak_bytes", [*warm, VALGRIND.name])
    times = partial(ratios, samples, "seconds")
    for name in warm:
        targets.at_least(f"Valgrind's time: to {name}", times(VALGRIND.name, name)[MEAN], 15)
    for what, field, limit in ("Time", "seconds", 1.5), ("Peak memory", "peak_bytes", 2.5):
        targets.at_most(f"{what} of {EVERY_ACCESS.name}: to native",
                        ratios(samples, field, EVERY_ACCESS.name, NATIVE.name)[MEAN], limit)
    targets.at_most(f"{FIND.name}: to Valgrind", times(FIND.name, VALGRIND.name)[MEAN], 0.25)
    for name in COLD, FIND.name:
        worst = max(times(name, VALGRIND.name).values(), key=lambda figure: figure.median)
        targets.at_most(f"{name}, at worst: to Valgrind", worst, 1)


def trivial_program(runner: Runner, targets: Targets) -> None:
    def start(tool: Tool) -> float:
        return checked_run(runner, Workload("true", ("/bin/true",)), tool).seconds

    start(STAND_IN)
    cost = runner.compare("a trivial program",
                          {tool.name: partial(start, tool) for tool in (STAND_IN, VALGRIND)})
    print_table("Start and exit of `/bin/true`, with a warm cache", ["Under", "A process"],
                [[name, duration(seconds.median)] for name, seconds in cost.items()])
    targets.at_least("Valgrind's start: to the stand-in's", cost[VALGRIND.name] / cost[STAND_IN.name], 20)


def compiled_in(runner: Runner) -> None:
    """Only this workload has its source here."""
    workload = WORKLOADS["threads"]
    source = FOLDER / workload.command[0]
    sanitized = project.compile_program(source, runner.scratch / "sanitized", "-fsanitize=address")
    jobs = {tool.name: partial(checked_run, runner, workload, tool) for tool in (NATIVE, EVERY_ACCESS)}
    jobs["AddressSanitizer"] = partial(runner.measure, NATIVE, [sanitized])
    samples = runner.interleave("compiled in", jobs)
    times = {name: Figure([sample.seconds for sample in each]) for name, each in samples.items()}
    peaks = {name: Figure([sample.peak_bytes for sample in each]) for name, each in samples.items()}
    print_table(f"Beside AddressSanitizer compiled in, on {workload.name}", ["Under", "Time", "Peak memory"],
                [[name, *((each[name] / each[NATIVE.name]).as_ratio() for each in (times, peaks))]
                 for name in list(jobs)[1:]])


def against_valgrind(runner: Runner, targets: Targets) -> None:
    whole_programs(runner, targets)
    trivial_program(runner, targets)
    compiled_in(runner)
