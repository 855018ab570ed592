"""What single features cost, each measured with a small program of its own."""

import signal
from functools import partial

from project import Failure

from .report import Figure, Targets, duration, print_table
from .runner import Runner
from .tools import CKALLOC, NATIVE, Tool, ckalloc


def validate(runner: Runner, targets: Targets) -> None:
    live = 100_000
    program = runner.program("live_heap.c")
    # Building the heap with validation on would take time that grows with its square.
    late = f"validate_on_at_malloc={live + 2}"
    tracked = ckalloc("ckalloc", late)
    swept = ckalloc("ckalloc, plain sweep", late + " disable=write-tracking")
    for tool in tracked, swept:
        sample = runner.attempt(tool, [program, str(live), "2", "damage"])
        if sample.outcome.status != -signal.SIGABRT or "high guard failed" not in runner.logged():
            raise runner.failure(f"{tool.name} did not find a damaged guard at the next call", sample)

    walk = "Walk of a linked list"
    cost = runner.compare("validate", {
        walk: partial(runner.step_seconds, NATIVE, [runner.program("list_walk.c"), str(live), "400"]),
        tracked.name: partial(runner.step_seconds, tracked, [program, str(live), "4000"]),
        swept.name: partial(runner.step_seconds, swept, [program, str(live), "400"]),
    })
    print_table(f"Validating {live:,} live packets at every call", ["Method", "A call", "Against the walk"],
                [[name, duration(seconds.median), (seconds / cost[walk]).as_ratio()]
                 for name, seconds in cost.items()])
    targets.at_most("VALIDATE: a call to a walk of a linked list", cost[tracked.name] / cost[walk], 0.1)


def trace(runner: Runner, targets: Targets) -> None:
    calls = 400_000
    tracing = ckalloc("ckalloc", "trace=on")
    copy = runner.scratch / "lines"

    def traced() -> float:
        seconds = runner.step_seconds(tracing, [runner.program("churn.c"), "1", str(calls)])
        lines = runner.logged().count(" churn.c ") + runner.logged().count(" measure.h ")
        if lines < calls:
            raise Failure(f"{calls} calls gave only {lines} trace lines with file and line")
        runner.log.replace(runner.scratch / "trace")
        return seconds

    def written() -> float:
        copy.unlink(missing_ok=True)
        return runner.step_seconds(NATIVE, [runner.program("write_lines.c"), runner.scratch / "trace", copy])

    traced()  # the jobs come in any order, and `written` needs these lines
    ours, loop = "ckalloc with `TRACE=on`", "Only writing the same lines"
    cost = runner.compare("trace", {ours: traced, loop: written})
    print_table(f"Tracing {calls:,} calls to a file", ["Program", "A line", "Against writing"],
                [[name, duration(cost[name].median), (cost[name] / cost[loop]).as_ratio()]
                 for name in (loop, ours)])
    targets.at_most("TRACE: to only writing the lines", cost[ours] / cost[loop], 2)


def startup(runner: Runner, targets: Targets) -> None:
    source = runner.scratch / "empty.c"
    source.write_text("int nothing;\n")
    empty = Tool("an empty preload", {"LD_PRELOAD": str(runner.program(source, "-shared", "-fPIC"))})

    def start(tool: Tool) -> float:
        return runner.measure(tool, ["/bin/true"], repeats=300).seconds

    tools = NATIVE, empty, CKALLOC
    cost = runner.compare("startup", {tool.name: partial(start, tool) for tool in tools})
    print_table("Start and exit of `/bin/true`", ["Under", "A process", "Against native"],
                [[name, duration(seconds.median), (seconds / cost[NATIVE.name]).as_ratio()]
                 for name, seconds in cost.items()])
    targets.at_most("Start and exit: to native", cost[CKALLOC.name] / cost[NATIVE.name], 1.5)


def scaling(runner: Runner, targets: Targets) -> None:
    program = runner.program("churn.c")
    # glibc gets more calls, so that both runs are long enough to time.
    cost = runner.compare("scaling", {
        (tool.name, threads): partial(runner.step_seconds, tool, [program, str(threads), str(calls)])
        for tool, calls in ((NATIVE, 80_000_000), (CKALLOC, 20_000_000)) for threads in (1, 2)})
    gain = {name: cost[name, 1] / (cost[name, 2] / 2) for name in (NATIVE.name, CKALLOC.name)}
    print_table("Threads on their own packets",
                ["Under", "A call, one thread", "A call, two threads", "Throughput of two against one"],
                [[name, duration(cost[name, 1].median), duration(cost[name, 2].median), gain[name].as_ratio()]
                 for name in gain])
    targets.at_least("Scaling to two threads: to glibc's", gain[CKALLOC.name] / gain[NATIVE.name], 0.85)


def heap_size(runner: Runner, targets: Targets) -> None:
    small, large = 1_000_000, 10_000_000
    samples = runner.interleave("heap size", {
        (tool.name, live): partial(runner.measure, tool, [runner.program("live_heap.c"), str(live)])
        for tool in (NATIVE, CKALLOC) for live in (small, large)})
    time = {key: Figure([run.seconds for run in runs]) / key[1] for key, runs in samples.items()}
    size = {key: Figure([run.peak_bytes for run in runs]) / key[1] for key, runs in samples.items()}
    print_table("Large heaps", ["Under", "Live packets", "Time a packet", "Memory a packet"],
                [[key[0], f"{key[1]:,}", duration(time[key].median), f"{size[key].median:.0f} bytes"]
                 for key in samples],
                "Packets of 16 to 111 bytes, all live at exit, so the time includes the final check and the "
                "leak scan.")
    for what, cost in ("Time", time), ("Memory", size):
        targets.at_most(f"{what} a packet: 10 million live to 1 million",
                        cost[CKALLOC.name, large] / cost[CKALLOC.name, small], 1.25)
