"""Checks that ckalloc calls no packet leaked that Valgrind finds reachable, site by site."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import project

from .programs import CASES, PRELOAD, TIMEOUT
from .sites import our_site, valgrind_errors, valgrind_site
from .verdict import Verdict

VARIABLES = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0"}


def lost_to_valgrind(report: Path) -> Counter[str]:
    lost: Counter[str] = Counter()
    for error in valgrind_errors(report):
        if error.findtext("kind", "").startswith("Leak_"):
            lost[valgrind_site(error)] += int(error.findtext("xwhat/leakedblocks", "0"))
    return lost


def lost_to_ckalloc(report: Path) -> Counter[str]:
    lost: Counter[str] = Counter()
    for finding in project.read_json_lines(report):
        if finding["kind"] == "leak":
            lost[our_site(finding["stacks"]["allocated"])] += finding["packets"]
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
        excess = [f"{site}: {claimed[site]} against {allowed[site]}" for site in claimed - allowed]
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
