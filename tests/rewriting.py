"""What the tests of CKALLOC_CHECK_ACCESSES share. programs/accesses/stray.h explains the planted strays."""

import platform
from pathlib import Path

import pytest

from support import EMULATOR, PROGRAMS, read_findings, read_json, read_messages, run

ACCESSES = PROGRAMS / "accesses"
CAN_REWRITE = platform.machine() == "x86_64" and not EMULATOR
needs_rewriter = pytest.mark.skipif(not CAN_REWRITE, reason="only x86-64 code is rewritten")


def run_checked(program, args=(), **options):
    """Goes on after each fault. Returns the result and the findings."""
    Path("findings").unlink(missing_ok=True)
    options = {"check_accesses": "on", "on_error": "continue", "leaks": "off", **options}
    return run(program, args, json="findings", **options), read_findings("findings")


def not_rewritten():
    """Of the last run_checked."""
    return [entry for entry in read_json("findings") if entry["kind"] == "summary"][-1]["not_rewritten"]


def places(findings):
    return {(Path(finding["site"].get("file", "")).name, finding["site"].get("line")) for finding in findings}


def planted(*sources):
    return {(Path(source).name, number) for source in sources
            for number, line in enumerate((ACCESSES / source).read_text().splitlines(), 1)
            if "/* STRAY */" in line}


def check_like_native(program, sources, args=(), notice=""):
    """The program runs as it does natively, and with STRAY set the marked lines of `sources` are reported."""
    native = run(program, args, preload=())
    assert (native.status, native.stderr) == (0, ""), native.stdout
    for unset in "off", "on":
        result, findings = run_checked(program, args, check_uninitialised=unset)
        assert (result.status, result.stdout, findings) == (0, native.stdout, []), result.stderr
        assert [notice in message for message in read_messages(result.stderr)] == ([True] if notice else [])
        result, findings = run_checked(program, args, env={"STRAY": 1}, check_uninitialised=unset)
        assert places(findings) == planted(*sources) != set(), result.stderr
