"""CHECK_UNINITIALISED and libc: what a call stores is set, and what it uses is reported by name."""

import re
import shutil
from pathlib import Path

import pytest

from support import PROGRAMS, compile_program, read_findings, run

pytestmark = pytest.mark.native("only x86-64 code is rewritten")

SET, USED = "unset/set_by_calls.c", "unset/used_by_calls.cpp"


def cases_of(source):
    return re.findall(r"MODE\((\w+)\)", (PROGRAMS / source).read_text())


def findings_of(program, *words, **options):
    Path("findings").unlink(missing_ok=True)
    result = run(program, map(str, words), check_uninitialised="on", leaks="off", json="findings", **options)
    return result, read_findings("findings")


@pytest.mark.parametrize("case", cases_of(SET))
def test_a_byte_that_libc_stored_is_set_even_if_it_equals_the_fill(case):
    program = compile_program(SET, "-O2")
    for byte in range(0xc1, 0xcf):
        result, _ = findings_of(program, case, byte)
        assert (result.status, result.stderr) == (0, ""), byte


@pytest.mark.parametrize("call", ["strlen", "puts", "strchr", "strcspn", "strtok", "sscanf"])
def test_a_string_on_the_stack_is_said_to_lack_its_terminator(call):
    result, [finding] = findings_of(compile_program(USED), f"in_{call}")
    assert finding["name"] == "text[3]" and f"given to {call} has no terminator" in result.stderr


@pytest.mark.parametrize("case, call", [("in_memchr", "memchr"), ("in_path", "access"),
                                        ("in_stream", "write"), ("in_free", "free")])
def test_a_use_by_a_call_is_reported_once(case, call):
    _, findings = findings_of(compile_program(USED), case, on_error="continue")
    assert [(finding["kind"], finding["call"]) for finding in findings] == [("uninitialised", call)]


@pytest.mark.parametrize("size", [32, 20000, 200000, 20000000])
def test_a_search_that_ends_in_time_is_not_accused(size):
    result, _ = findings_of(compile_program(USED), "found_in_time", size)
    assert (result.status, result.stderr) == (0, "")


@pytest.mark.parametrize("format", ["-gdwarf-4", "-gdwarf-5"])
@pytest.mark.parametrize("case, name", [("in_free", "Pair.second"), ("in_exception", "Failure.code"),
                                        ("in_bit_field", "Cell")])
def test_no_name_is_wrong(case, name, format):
    _, [finding] = findings_of(compile_program(USED, "-O0", format), case)
    assert finding["name"] == name


def test_a_frame_is_not_named_for_a_function_that_was_inlined():
    if not shutil.which("clang++"):
        pytest.skip("needs clang++")
    result, _ = findings_of(compile_program(USED, "-O2", "-fbuiltin", compiler="clang++"), "behind_inlined")
    assert "the frame of behind_inlined()" in result.stderr
