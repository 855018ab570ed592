"""What the tools find: the project's bug programs, and the hunt for one guilty line."""

import re
import shlex
import signal
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import project
from project import COMMAND, ROOT, Failure

from .report import Targets, duration, print_table, times
from .runner import Runner
from .tools import EFENCE, NATIVE, VALGRIND, Tool

TEST_PROGRAMS = ROOT / "tests/programs"
FIND = Tool("ckalloc find", prefix=(str(COMMAND), "find", "--"))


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
                [[name, duration(seconds), times(seconds / cost[NATIVE.name])]
                 for name, seconds in cost.items()],
                "An overflow in a C extension of Python, after a million allocations. Both name the line.")
    targets.at_most("`ckalloc find`: to Valgrind", cost[FIND.name] / cost[valgrind.name], 1 / 3)


def complains(runner: Runner, tool: Tool, program: Path) -> bool:
    outcome = runner.attempt(tool, [program]).outcome
    if tool is FIND:
        return outcome.status == 1
    if tool is EFENCE and outcome.status == -signal.SIGSEGV:
        # A crash is its way of reporting, unless the program crashes anyway.
        return runner.attempt(NATIVE, [program]).outcome.status != outcome.status
    return re.search(tool.complaint, outcome.stderr + runner.logged()) is not None


def bugs(runner: Runner, tools: Sequence[Tool]) -> None:
    tools = [*(tool for tool in tools if tool.ours), FIND, *(tool for tool in tools if not tool.ours)]
    sources = sorted(path for path in (TEST_PROGRAMS / "bugs").iterdir() if path.suffix in (".c", ".cpp"))
    rows = []
    for number, source in enumerate(sources, 1):
        project.progress(f"bugs: {source.name}, {number} of {len(sources)}")
        header = re.search(r"(?m)^// flags: (.*)$", source.read_text())
        flags = shlex.split(header[1]) if header else []
        buggy = project.compile_program(source, runner.scratch / "buggy", *flags)
        fixed = project.compile_program(source, runner.scratch / "fixed", *flags, "-DFIXED")
        rows.append([source.stem, *("" if not complains(runner, tool, buggy) else
                                    "accuses the fix too" if complains(runner, tool, fixed) else "yes"
                                    for tool in tools)])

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
