"""CHECK_UNINITIALISED and libc: what a call stores is set, and what it uses is reported by name."""

import re
from pathlib import Path

import pytest

from support import PROGRAMS, compile_program, read_findings, run

pytestmark = pytest.mark.native("only x86-64 code is rewritten")

SET = "unset/set_by_calls.c"


def cases_of(source):
    return re.findall(r"MODE\((\w+)\)", (PROGRAMS / source).read_text())


def findings_of(program, *words):
    Path("findings").unlink(missing_ok=True)
    result = run(program, map(str, words), check_uninitialised="on", leaks="off", json="findings")
    return result, read_findings("findings")


@pytest.mark.parametrize("case", cases_of(SET))
def test_a_byte_that_libc_stored_is_set_even_if_it_equals_the_fill(case):
    program = compile_program(SET, "-O2")
    for byte in range(0xc1, 0xcf):
        result, _ = findings_of(program, case, byte)
        assert (result.status, result.stderr) == (0, ""), byte
