"""What the tools find: the project's bug programs, and the hunt for one guilty line."""

import random
import re
import shlex
import signal
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import project
from project import ROOT, Failure

from .report import Targets, duration, print_table
from .runner import Runner
from .tools import ASAN, CKALLOC, EFENCE, FIND, NATIVE, VALGRIND, Tool, ckalloc

TEST_PROGRAMS = ROOT / "tests/programs"
RECOMPILED = Tool("asan-recompiled", complaint=ASAN.complaint)


def guilty_line(source: Path) -> int:
    for number, line in enumerate(source.read_text().splitlines(), 1):
        if re.search(r"/\*.*\bGUILTY\b.*\*/", line):
            return number
    raise Failure(f"{source} has no line marked GUILTY")


def find(runner: Runner, targets: Targets) -> None:
    source = TEST_PROGRAMS / "command/planted.c"
    includes = subprocess.check_output(["pkg-config", "--cflags", "python3"], text=True).split()
    project.compile_program(source, runner.scratch / "planted.so", "-shared", "-fPIC", *includes)
    variables = {"PYTHONMALLOC": "malloc", "PYTHONPATH": str(runner.scratch)}
    place = f"{source.name}:{guilty_line(source)}"

    def hunt(tool: Tool) -> float:
        sample = runner.attempt(tool, ["python3", source.with_suffix(".py")], variables)
        if tool is not NATIVE and place not in sample.outcome.stdout + sample.outcome.stderr:
            raise runner.failure(f"{tool.name} did not name {place}", sample)
        return sample.seconds

    # No leak check: Valgrind needs none to name the line.
    valgrind = Tool(VALGRIND.name, prefix=("valgrind", "-q", "--leak-check=no"))
    cost = runner.compare("find", {tool.name: partial(hunt, tool) for tool in (NATIVE, FIND, valgrind)})
    print_table("From symptom to guilty line", ["Under", "Whole time", "Against native"],
                [[name, duration(seconds.median), (seconds / cost[NATIVE.name]).as_ratio()]
                 for name, seconds in cost.items()],
                "An overflow in a C extension of Python, after a million allocations. Both name the line.")
    targets.at_most("`ckalloc find`: to Valgrind", cost[FIND.name] / cost[valgrind.name], 1 / 3)


def sampling(runner: Runner, targets: Targets) -> None:
    bugs_planted = 30
    program = runner.program("places.c", "-fno-crossjumping")
    findings = runner.scratch / "places.jsonl"
    runner.attempt(CKALLOC, [program, "3", "0", "1", "0"], {"CKALLOC_JSON": str(findings)})
    [summary] = project.read_json_lines(findings)
    every = summary["total_mallocs"] // summary["packets_sampled"]
    blind = ckalloc("blind", f"pages=high pages_for=every={every}")
    chance = random.Random(1)
    rows = []
    for label, kind, places, period in (("Cold: 8 packets", 0, 256, 8), ("Warm: 900 packets", 1, 32, 50),
                                        ("Hot: 375,000 packets", 2, 8, 50),
                                        ("Hot: 375,000 packets", 2, 8, 5000)):
        project.progress(f"sampling: {label}")
        planted = [[kind, chance.randrange(places), period, chance.randrange(period)]
                   for _ in range(bugs_planted)]
        caught = [sum(runner.attempt(tool, [program, *map(str, bug)]).outcome.status == -signal.SIGABRT
                      for bug in planted) for tool in (CKALLOC, blind)]
        rows.append([label, f"1 in {period:,}", *(f"{count} of {bugs_planted}" for count in caught)])
    print_table("Planted reads after free that one run catches",
                ["The bug's place", "Packets misused", "ckalloc", "Blind sampling"], rows,
                f"Of {summary['total_mallocs']:,} allocations ckalloc put {summary['packets_sampled']:,} "
                f"on pages. Blind sampling takes as many: one in {every:,}.")


def complains(runner: Runner, tool: Tool, program: Path) -> bool:
    outcome = runner.attempt(tool, [program]).outcome
    if tool is FIND:
        return outcome.status == 1
    if tool is EFENCE and outcome.status == -signal.SIGSEGV:
        # A crash is its way of reporting, unless the program crashes anyway.
        return runner.attempt(NATIVE, [program]).outcome.status != outcome.status
    return re.search(tool.complaint, outcome.stderr + runner.logged()) is not None


def bugs(runner: Runner, tools: Sequence[Tool]) -> None:
    tools = [*(tool for tool in tools if tool.ours), FIND, *(tool for tool in tools if not tool.ours),
             RECOMPILED]
    sources = sorted(path for path in (TEST_PROGRAMS / "bugs").iterdir() if path.suffix in (".c", ".cpp"))
    rows = []
    for number, source in enumerate(sources, 1):
        project.progress(f"bugs: {source.name}, {number} of {len(sources)}")
        header = re.search(r"(?m)^// flags: (.*)$", source.read_text())
        flags = shlex.split(header[1]) if header else []
        verdicts = []
        for tool in tools:
            if tool in (tools[0], RECOMPILED):
                flags += ["-fsanitize=address"] * (tool is RECOMPILED)
                buggy = project.compile_program(source, runner.scratch / "buggy", *flags)
                fixed = project.compile_program(source, runner.scratch / "fixed", *flags, "-DFIXED")
            verdicts.append("" if not complains(runner, tool, buggy) else
                            "accuses the fix too" if complains(runner, tool, fixed) else "yes")
        rows.append([source.stem, *verdicts])

    def totals(label: str, group: Sequence[Sequence[str]]) -> list[str]:
        return [label, str(len(group)), *(str(column.count("yes")) for column in list(zip(*group))[1:])]

    names = [tool.name for tool in tools]
    families = sorted({row[0].split("_")[0] for row in rows})
    print_table("Bugs reported, by family", ["Family", "Programs", *names],
                [*(totals(family, [row for row in rows if row[0].startswith(family + "_")])
                   for family in families), totals("**All**", rows)],
                "The project's own bug programs, built with `-O2`. A tool scores if it complains about the "
                "program and not about its corrected twin.")
    print_table("Bugs reported, by program", ["Program", *names], rows)
