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
    for path in [source, *sorted([*PROGRAMS.glob("*.h"), *source.parent.glob("*.h"),
                                  *ROOT.glob("include/*.h")])]:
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
    variables = {"PATH": os.environ["PATH"], "LC_ALL": "C"}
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


def read_json(path):
    """Every object in a CKALLOC_JSON file, summaries included."""
    path = Path(path)
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def read_findings(path):
    return [entry for entry in read_json(path) if entry["kind"] != "summary"]
