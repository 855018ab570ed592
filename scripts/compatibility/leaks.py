"""Checks that ckalloc calls no packet leaked that Valgrind finds reachable, site by site."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import project

from .programs import CASES, TIMEOUT
from .programs import PRELOAD
from .verdict import Verdict

RUNTIME = re.compile(r"vgpreload_|lib(c|stdc\+\+|ckalloc)\.so|ld-linux")
VARIABLES = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0"}


def site(frames: Iterable[tuple[str, int]]) -> str:
    """Names a call by its module and its place in a page, which is the same wherever the module is loaded."""
    for module, address in frames:
        name = Path(module).resolve().name
        if not RUNTIME.match(name):
            return f"{name} at ...{address % 4096:03x}"
    return "the C runtime"


def lost_to_valgrind(report: Path) -> Counter[str]:
    lost: Counter[str] = Counter()
    for error in ElementTree.parse(report).iter("error"):
        if error.findtext("kind", "").startswith("Leak_"):
            frames = ((frame.findtext("obj", ""), int(frame.findtext("ip", "0"), 16))
                      for frame in error.iter("frame"))
            lost[site(frames)] += int(error.findtext("xwhat/leakedblocks", "0"))
    return lost


def lost_to_ckalloc(report: Path) -> Counter[str]:
    lost: Counter[str] = Counter()
    for finding in project.read_json_lines(report):
        if finding["kind"] == "leak":
            frames = ((frame["module"], int(frame["offset"], 16)) for frame in finding["stacks"]["allocated"])
            lost[site(frames)] += finding["packets"]
    return lost


@dataclass(frozen=True)
class LeakComparison:
    name: str
    command: tuple[str, ...]  # of a program that starts no other
    leaks: bool = False  # known to, so that finding nothing is a failure

    def check(self, scratch: Path, options: str) -> Verdict:
        theirs, ours = scratch / "valgrind.xml", scratch / "ckalloc.jsonl"
        valgrind = ["valgrind", "--leak-check=full", "--show-leak-kinds=definite,indirect,possible",
                    "--undef-value-errors=no", "--xml=yes", f"--xml-file={theirs}"]
        preload = {**PRELOAD, "CKALLOC_OPTIONS": f"json='{ours}' {options}"}
        outcomes = {"Valgrind": project.run([*valgrind, *self.command], VARIABLES, scratch, TIMEOUT),
                    "ckalloc": project.run(self.command, VARIABLES | preload, scratch, TIMEOUT)}
        for tool, outcome in outcomes.items():
            if outcome.status != 0:
                return Verdict(False, f"under {tool} it {outcome.ending()}", outcome.stderr)
        if not ours.exists():
            return Verdict(False, "ckalloc wrote no summary")

        allowed, claimed = lost_to_valgrind(theirs), lost_to_ckalloc(ours)
        excess = [f"{place}: {claimed[place]} against {allowed[place]}" for place in claimed - allowed]
        summary = f"leaked packets: {claimed.total()}, to Valgrind: {allowed.total()}"
        return Verdict(not excess and (bool(claimed) or not self.leaks), summary, "\n".join(excess))


COMPARISONS = [
    LeakComparison("leaks-perl", ("perl", "-MData::Dumper", "-e", "print Dumper([1..99])"), leaks=True),
    LeakComparison("leaks-gcc", ("gcc", "-###", "-O2", str(CASES / "threads.c")), leaks=True),
    LeakComparison("leaks-clang", ("clang", "-fsyntax-only", str(CASES / "threads.c"))),
    LeakComparison("leaks-python", ("python3", "-c", "import json, decimal, ctypes; json.dumps([1])")),
    LeakComparison("leaks-bash", ("bash", "-c", "f() { echo ${1^^}; }; for i in {a..z}; do f $i; done")),
    LeakComparison("leaks-sqlite", ("sqlite3", ":memory:", "create table t(a); select count(*) from t")),
    LeakComparison("leaks-git", ("git", "init", "-q", "repository")),
    LeakComparison("leaks-sort", ("sort", str(CASES / "threads.c"))),
    LeakComparison("leaks-ls", ("ls", "-l", str(CASES))),
]
