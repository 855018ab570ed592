"""Each checked libc call is silent on a packet that just fits, and is caught on a shorter or a freed one."""

import re

import pytest

from support import ABORTED, PROGRAMS, compile_program, read_findings, run

SOURCE = "options/calls.c"
LINES = {found[1]: number for number, line in enumerate((PROGRAMS / SOURCE).read_text().splitlines(), 1)
         if (found := re.match(r" +CALL\((\w+),", line))}
FIRST_BYTE_ONLY = {"strtol", "strtod", "strtok", "strcoll"}


@pytest.mark.parametrize("name", LINES)
def test_call(name):
    program = compile_program(SOURCE)
    fitting = run(program, [name, "fits"], leaks="off")
    assert (fitting.status, fitting.stderr) == (0, "")
    for mode, kind in ("freed", "use-after-free"), ("short", "out-of-bounds"):
        if mode == "short" and name in FIRST_BYTE_ONLY:
            continue
        assert run(program, [name, mode], json=mode).status == ABORTED, mode
        [finding] = read_findings(mode)
        assert (finding["kind"], finding["call"]) == (kind, name.removeprefix("fortified_"))
        assert finding["site"]["line"] == LINES[name]
