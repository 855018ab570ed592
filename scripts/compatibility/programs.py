"""Runs correct programs natively and under ckalloc, and compares all that can be seen of the two runs."""

import difflib
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import project
from project import Outcome

from .sites import our_site, valgrind_errors, valgrind_site
from .verdict import Verdict

FOLDER = Path(__file__).parent
CASES = FOLDER / "cases"
TIMEOUT = 900
# Each run has a new home, but the rewritten modules are kept.
PRELOAD = {"LD_PRELOAD": str(project.LIBRARY), "XDG_CACHE_HOME": str(project.BUILD / "cache")}
COUNTER = re.compile(r"(?m)^(?:==\d+== )?(total|current|maximum) [a-z ]+? +(\d+)\n")
# A module that is left as a whole is a failure, unless a debugger has put breakpoints into it.
LEFT_FUNCTIONS = re.compile(r"(?m)^(?:==\d+== )?accesses are not checked in (\d+) functions? of (.*?), .*\n")
UNSET_REPORT = re.compile(r"(?ms)^(==\d+==) use of uninitialised memory at .*?"
                          r"^\1 set the value before [^\n]*\n")
NOTES = re.compile(r"(?m)^.*(accesses are not checked in .*: its code differs from its file"
                   r"|client requests that got only their default value).*\n")


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    variables: Mapping[str, str] = field(default_factory=dict)

    def observe(self, outcome: Outcome, folder: Path) -> list[str]:
        """What has to be the same in both runs."""
        return [outcome.ending(), *outcome.stdout.splitlines(), "stderr:", *outcome.stderr.splitlines()]

    def is_usable(self, native: Outcome, folder: Path) -> bool:
        return native.status == 0

    def unexpected(self, log: str) -> str:
        return log

    def run(self, scratch: Path, variables: Mapping[str, str], tool: Iterable[str] = ()) -> Outcome:
        """Both runs get the same empty folder, since its name can show in the output."""
        folder = scratch / "work"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        settings = {"HOME": str(folder), "CASES": str(CASES), **self.variables, **variables}
        return project.run([*tool, *self.command], settings, folder, TIMEOUT)

    def unset_uses_to_valgrind(self, scratch: Path) -> set[str]:
        self.run(scratch, {}, ["valgrind", "--trace-children=yes", "--error-limit=no", "--leak-check=no",
                               "--xml=yes", f"--xml-file={scratch}/valgrind-%p-%n.xml"])
        return {valgrind_site(error) for report in scratch.glob("valgrind-*.xml")
                for error in valgrind_errors(report)
                if error.findtext("kind") in ("UninitCondition", "UninitValue", "SyscallParam")}

    def check(self, scratch: Path, options: str) -> Verdict:
        native = self.run(scratch, {})
        if not self.is_usable(native, scratch / "work"):
            return Verdict(False, f"even natively it {native.ending()}", native.stdout + native.stderr)
        expected = self.observe(native, scratch / "work")

        # A server's workers write here after they have become another user.
        log, findings = scratch / "ckalloc.log", scratch / "ckalloc.jsonl"
        for path in log, findings:
            path.write_text("")
            path.chmod(0o666)
        # The counters at exit show that the program really was tracked.
        options = f"leaks=off info=on on_error=continue log='{log}' json='{findings}' {options}"
        tracked = self.run(scratch, {**PRELOAD, "CKALLOC_OPTIONS": options})
        text = log.read_text(errors="replace")
        counts = [int(count) for count in re.findall(r"total mallocs +(\d+)", text)]
        left = {module: int(count) for count, module in LEFT_FUNCTIONS.findall(text)}
        for harmless in COUNTER, LEFT_FUNCTIONS, NOTES, UNSET_REPORT:
            text = harmless.sub("", text)
        reports = self.unexpected(text)
        difference = "\n".join(difflib.unified_diff(expected, self.observe(tracked, scratch / "work"),
                                                    "native", "ckalloc", n=1, lineterm=""))
        if difference or reports:
            return Verdict(False, "ckalloc reports something" if reports else "the runs differ",
                           f"{difference}\n{reports}")
        if not sum(counts):
            return Verdict(False, "ckalloc saw no allocation")
        uses = {our_site(finding["stacks"]["found"]) for finding in project.read_json_lines(findings)
                if finding["kind"] == "uninitialised"}
        if uses and (only_ours := uses - self.unset_uses_to_valgrind(scratch)):
            return Verdict(False, "Valgrind sees no unset value at these", "\n".join(sorted(only_ours)))
        return Verdict(True, f"processes: {len(counts)}, allocations: {sum(counts):,}"
                       + (f", unset values that Valgrind sees too: {len(uses)}" if uses else "")
                       + (f", functions not rewritten: {sum(left.values()):,}" if left else ""))


class RegressionTest(Program):
    """A module of CPython's suite. Its text has times in it, so each test's result is compared instead."""

    def observe(self, outcome: Outcome, folder: Path) -> list[str]:
        return [outcome.ending(), *self.results(folder)]

    def is_usable(self, native: Outcome, folder: Path) -> bool:
        return any(result.endswith(" passed") for result in self.results(folder))

    def unexpected(self, log: str) -> str:
        """The suite crashes and aborts child processes on purpose, and ckalloc rightly says so."""
        crashed = set(re.findall(r"(?m)^(==\d+==) (?:crash|\S+ aborted, and no packet is damaged)", log))
        accused = set(re.findall(r"(?m)^(==\d+==) .*packet #", log))
        return "".join(line for line in log.splitlines(True) if line.split(" ")[0] not in crashed - accused)

    @staticmethod
    def results(folder: Path) -> list[str]:
        path = folder / "results.xml"
        tests = ElementTree.parse(path).iter("testcase") if path.exists() else []
        endings = "failure", "error", "skipped"
        return sorted(f"{test.get('name')} {next((p.tag for p in test if p.tag in endings), 'passed')}"
                      for test in tests)


def shell(name: str) -> Program:
    return Program(name, ("bash", "-e", "-o", "pipefail", str(CASES / f"{name}.sh")))


def cpython_tests() -> list[Program]:
    modules = re.sub(r"#.*", "", (FOLDER / "cpython-tests.txt").read_text()).split()
    # Python 3.13 skips all of one test unless it is granted memory, and has renamed another.
    special = {"threadedtempfile": ["--memlimit=2G", "test_threadedtempfile"]}
    if any(Path("/usr/lib").glob("python3*/test/test_str.py")):
        special["unicode"] = ["test_str"]
    return [RegressionTest(f"cpython-{module}",
                           ("python3", "-B", "-m", "test", "--junit-xml=results.xml",
                            *special.get(module, [f"test_{module}"])),
                           {"PYTHONMALLOC": "malloc"}) for module in modules]


PROGRAMS = [
    *map(shell, ["bash", "coreutils", "git", "make", "gdb", "rust"]),
    Program("perl", ("perl", str(CASES / "perl.pl"))),
    Program("tclsh", ("tclsh", str(CASES / "tclsh.tcl"))),
    Program("node", ("node", str(CASES / "node.js"))),
    Program("java", ("java", str(CASES / "Busy.java"))),
    Program("nginx", ("python3", str(CASES / "nginx.py"))),
    *cpython_tests(),
]
