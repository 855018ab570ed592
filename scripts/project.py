"""What the Python scripts share: where things are, building, and running other programs."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("CK_TEST_BUILD", ROOT / "build")).resolve()
LIBRARY = BUILD / "libckalloc.so"
COMMAND = BUILD / "ckalloc"

# Debian's programs, not whichever ones a version manager has put first.
ENVIRONMENT = {"PATH": "/usr/bin:/bin:/usr/sbin:/sbin", "LC_ALL": "C.UTF-8"}

Words = Sequence[str | Path]
Item = TypeVar("Item")


class Failure(Exception):
    """Ends the script, with this message and no traceback."""


@dataclass(frozen=True)
class Outcome:
    status: int | None  # minus the fatal signal; None if it ran out of time
    stdout: str
    stderr: str

    def ending(self) -> str:
        if self.status is None:
            return "ran out of time"
        return f"died of signal {-self.status}" if self.status < 0 else f"exited with status {self.status}"


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def prepare(purpose: str, build: bool) -> None:
    """Installs the packages of one purpose and builds. Both scripts explain their own failures."""
    steps: list[Words] = [[ROOT / "scripts/setup", purpose], [ROOT / "scripts/build"]] if build else []
    for step in steps:
        if subprocess.run(step).returncode:
            sys.exit(1)
    for path in LIBRARY, COMMAND:
        if not path.exists():
            raise Failure(f"{path} is not built")


def run(command: Words, variables: Mapping[str, str], folder: Path, timeout: float) -> Outcome:
    """Runs a command with no input, in ENVIRONMENT plus `variables`."""
    try:
        process = subprocess.Popen(command, cwd=folder, env={**ENVIRONMENT, **variables},
                                   stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                   start_new_session=True, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from error
    with process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except BaseException as interruption:
            os.killpg(process.pid, signal.SIGKILL)
            if isinstance(interruption, subprocess.TimeoutExpired):
                return Outcome(None, "", "")
            raise
    return Outcome(process.returncode, stdout, stderr)


def compile_program(source: Path, binary: Path, *flags: str) -> Path:
    compiler = "gcc" if source.suffix == ".c" else "g++"
    command: Words = [compiler, "-O2", "-g", "-pthread", "-D_GNU_SOURCE", "-U_FORTIFY_SOURCE", source, *flags]
    outcome = run([*command, "-o", binary], {}, source.parent, timeout=300)
    if outcome.status != 0:
        raise Failure(f"cannot compile {source}:\n{outcome.stderr}")
    return binary


def read_json_lines(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def choose(what: str, names: Iterable[str], known: Mapping[str, Item]) -> list[Item]:
    try:
        return [known[name] for name in names]
    except KeyError as unknown:
        raise Failure(f"unknown {what} {unknown}: expected some of {', '.join(known)}") from None
