"""Builds the small test programs and runs them under the preload.

CK_TEST_BUILD names the build folder. A cross build also sets CK_TEST_CC, CK_TEST_CXX and CK_TEST_EMULATOR,
such as `qemu-aarch64 -L /usr/aarch64-linux-gnu`.
"""

import fcntl
import hashlib
import json
import os
import re
import shlex
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "tests" / "programs"
BUILD = (ROOT / os.environ.get("CK_TEST_BUILD", "build")).resolve()
LIBRARY = BUILD / "libckalloc.so"
COMMAND = BUILD / "ckalloc"
CC = os.environ.get("CK_TEST_CC", "gcc")
CXX = os.environ.get("CK_TEST_CXX", "g++")
EMULATOR = shlex.split(os.environ.get("CK_TEST_EMULATOR", ""))

ABORTED = -signal.SIGABRT
TIMEOUT = 300 if EMULATOR else 120  # only ever reached by a hang

# Some distributions fortify by default, which would change the calls that a program makes.
BASE_FLAGS = ["-O2", "-g", "-pthread", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE"]


def header_field(source, name):
    """The text of a `// name: text` line in a source file, or an empty string."""
    found = re.search(rf"^// {name}: (.*)$", (PROGRAMS / source).read_text(), re.MULTILINE)
    return found[1].strip() if found else ""


def marker_line(source, marker):
    """The number of the one line that has a comment such as /* FREED */ or /* FREED FOUND */."""
    lines = (PROGRAMS / source).read_text().splitlines()
    pattern = re.compile(rf"/\* (\w+ )*{marker}( \w+)* \*/")
    numbers = [number for number, line in enumerate(lines, 1) if pattern.search(line)]
    assert len(numbers) == 1, f"{source} has {len(numbers)} lines marked {marker}"
    return numbers[0]


def compile_program(source, *flags, compiler=None, name=None):
    """Builds a C or C++ file, given absolutely or from tests/programs, and returns the binary's path.

    Flags come from a `// flags: ...` line in the source, then from the arguments. The binary is cached and
    shared between tests: copy it before changing it.
    """
    source = PROGRAMS / source
    compiler = compiler or (CC if source.suffix == ".c" else CXX)
    flags = [*shlex.split(header_field(source, "flags")), *map(str, flags)]
    command = [*shlex.split(compiler), *BASE_FLAGS, str(source), *flags]
    name = name or source.stem + (".so" if "-shared" in flags else "")

    key = hashlib.sha256(repr(command).encode())
    headers = {*PROGRAMS.glob("*.h"), *source.parent.glob("*.h"), *source.parent.glob("libraries/*.h"),
               *ROOT.glob("include/*.h")}
    for path in [source, *sorted(headers)]:
        key.update(path.read_bytes())
    binary = BUILD / "test-programs" / key.hexdigest()[:16] / name
    binary.parent.mkdir(parents=True, exist_ok=True)
    with open(binary.parent / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not binary.exists():
            partial = binary.with_name(name + ".partial")
            built = subprocess.run([*command, "-o", partial], capture_output=True, text=True)
            assert built.returncode == 0, built.stderr
            partial.rename(binary)
    return binary


@dataclass
class Result:
    status: int  # the exit status, or minus the fatal signal
    stdout: str
    stderr: str
    pid: int


def environment(env=None, **options):
    """A minimal environment with `env` added, and each option as its CKALLOC_ variable."""
    variables = {"PATH": os.environ["PATH"], "LC_ALL": "C", "XDG_CACHE_HOME": BUILD / "cache"}
    variables.update({"CKALLOC_" + name.upper(): value for name, value in options.items()})
    variables.update(env or {})
    return {name: str(value) for name, value in variables.items()}


def run_command(command, env=None, stdin="", timeout=TIMEOUT, **popen_arguments):
    """Runs a program of the build machine as it is, in the minimal environment plus `env`."""
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([str(word) for word in command], env=environment(env), start_new_session=True,
                          encoding="utf-8", errors="backslashreplace",
                          **{**streams, **popen_arguments}) as process:
        try:
            stdout, stderr = process.communicate(stdin, timeout)
        except subprocess.TimeoutExpired as expired:
            os.killpg(process.pid, signal.SIGKILL)
            pytest.fail(f"{command} hung; its stderr ends with {(expired.stderr or b'')[-2000:]!r}")
    return Result(process.returncode, stdout or "", stderr or "", process.pid)


def run(program, args=(), *, preload=(LIBRARY,), env=None, stdin="", timeout=TIMEOUT, stderr=subprocess.PIPE,
        **options):
    """Runs a compiled program under the preload; trace="on" sets CKALLOC_TRACE. preload=() runs it bare.

    A program that exits with status 77 says on stdout what this machine lacks, and the test is skipped.
    """
    variables = environment(env, **options)
    command = [*EMULATOR, program, *args]
    libraries = ":".join(map(str, preload))
    if libraries and EMULATOR:
        command[len(EMULATOR):len(EMULATOR)] = ["-E", "LD_PRELOAD=" + libraries]
    elif libraries:
        variables["LD_PRELOAD"] = libraries
    assert all(Path(library).exists() for library in preload), f"not built: {libraries}"
    result = run_command(command, variables, stdin, timeout, stderr=stderr)
    if EMULATOR:
        result.stderr = re.sub(r"(?m)^qemu: uncaught target signal.*\n", "", result.stderr)
    if result.status == 77:
        pytest.skip(result.stdout.strip())
    return result


def run_script(script, **options):
    """Runs programs/options/script.c on commands separated by semicolons or newlines."""
    commands = [command.strip() for command in re.split("[;\n]", script) if command.strip()]
    return run(compile_program("options/script.c"), stdin="\n".join(commands), **options)


def run_case(source, *words, **options):
    """Runs one case of a program in programs/faults, and returns the result and the findings."""
    Path("findings").unlink(missing_ok=True)
    result = run(compile_program(source), words, json="findings", **options)
    return result, read_findings("findings")


def kinds_and_lines(findings):
    return [(finding["kind"], finding["site"].get("line")) for finding in findings]


def answers(result):
    """The numbers that such a script printed, one for each command that it completed."""
    return [int(line) for line in result.stdout.splitlines()]


def run_in_gdb(program, commands, **options):
    """Gives gdb these commands, with only the program preloaded. Both their outputs are in stdout."""
    variables = environment({"LD_PRELOAD": LIBRARY}, **options)
    setup = ["set startup-with-shell off", *(f"set environment {n}={v}" for n, v in variables.items())]
    arguments = [word for command in [*setup, *commands] for word in ("-ex", command)]
    result = run_command(["gdb", "-nx", "-batch", *arguments, program], stderr=subprocess.STDOUT)
    if "ptrace: Operation not permitted" in result.stdout:
        pytest.skip("ptrace is not allowed here")
    return result


@dataclass
class TraceLine:
    word: str
    address: int
    size: int
    file: str
    line: int
    number: int = 0  # this and the next two only with TRACE=full
    pid: int = 0
    tid: int = 0


def read_trace(text):
    """The trace lines of an output. Any other line must be a message, so a torn line fails the test."""
    trace = []
    for line in text.splitlines():
        found = re.fullmatch(r"(ckalloc|ckfree) ([0-9a-f]+) (\d+) (\S+) (\d+)(?: #(\d+) (\d+) (\d+))?", line)
        assert found or re.match(r"==\d+== ", line), f"neither a trace line nor a message: {line!r}"
        if found:
            word, address, size, file, *numbers = found.groups("0")
            trace.append(TraceLine(word, int(address, 16), int(size), file, *map(int, numbers)))
    return trace


def read_messages(text):
    """The lines of an output that begin with ==PID==, without that."""
    return re.findall(r"(?m)^==\d+== (.*)$", text)


def read_json(path):
    """Every object in a CKALLOC_JSON file, summaries included."""
    path = Path(path)
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def read_findings(path):
    return [entry for entry in read_json(path) if entry["kind"] not in ("summary", "not-checked")]


@dataclass(frozen=True)
class Bug:
    """A program of tests/programs/bugs, as it describes itself; bug.h there explains the terms."""

    source: Path

    def __str__(self):
        return self.name

    @property
    def name(self):
        return self.source.stem

    @property
    def kind(self):
        return self.field("kind")

    @property
    def needs(self):
        """The options without which it goes unseen, as keywords for run()."""
        return dict(pair.split("=") for pair in self.field("needs").split())

    @property
    def status(self):
        """How it ends under the preload with only those options."""
        return 0 if self.kind == "leak" else -signal.Signals[self.field("signal") or "SIGABRT"]

    def field(self, name):
        return header_field(self.source, name)

    def line(self, marker):
        """The line marked ALLOCATED, FREED, GUILTY or FOUND, or None. Every bug has a guilty line."""
        return marker_line(self.source, marker) if marker in self.source.read_text() else None

    def build(self, fixed=False):
        return compile_program(self.source, "-w", *(["-DFIXED"] if fixed else []))


def load_bugs():
    return [Bug(source) for source in sorted((PROGRAMS / "bugs").glob("*.c*"))]


def load_bug(name):
    return {bug.name: bug for bug in load_bugs()}[name]


def read_summary(path, pid):
    [summary] = [entry for entry in read_json(path) if entry["kind"] == "summary" and entry["pid"] == pid]
    return summary


def line_in(source, frames):
    """The line of the innermost JSON frame that lies in this source file, or None."""
    lines = [frame["line"] for frame in frames if Path(frame.get("file", "")).name == Path(source).name]
    return lines[0] if lines else None


def text_stack(report, heading):
    """The frame lines under the first heading that begins like this, such as `allocated by`."""
    found = re.search(rf"^==\d+== {heading}.*\n((?:==\d+==   .*\n)+)", report, re.MULTILINE)
    assert found, f"no stack under `{heading}` in:\n{report}"
    return [line.split(None, 1)[1] for line in found[1].splitlines()]
