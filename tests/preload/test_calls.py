"""Each checked libc call is silent on a packet that just fits, and is caught on a shorter or a freed one."""

import re

import pytest

from support import ABORTED, PROGRAMS, compile_program, marker_line, read_findings, run, run_case

SOURCE = "options/calls.c"
LINES = {("sought_" if found[1] == "SEEK" else "") + found[2]: number
         for number, line in enumerate((PROGRAMS / SOURCE).read_text().splitlines(), 1)
         if (found := re.match(r" +(CALL|SEEK)\((\w+),", line))}
FIRST_BYTE_ONLY = {"strtol", "strtod", "strtok", "sought_strtok", "strcoll"}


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
        assert (finding["kind"], finding["call"]) == (kind, re.sub("fortified_|sought_", "", name))
        assert finding["site"]["line"] == LINES[name]


@pytest.mark.parametrize("length", [1, 15, 16, 17, 31, 32, 33, 80])
def test_a_string_must_end_inside_its_packet(length):
    source = "options/string_tail.c"
    assert run(compile_program(source), [length], json="findings", sample="off").status == ABORTED
    [finding] = read_findings("findings")
    assert (finding["kind"], finding["call"], finding["offset"]) == ("out-of-bounds", "strcmp", 80)
    assert finding["site"]["line"] == marker_line(source, "UNTERMINATED")


MORE = "faults/calls.c"


@pytest.mark.parametrize("sample", ["on", "off"])
@pytest.mark.parametrize("kind, calls", [
    ("use-after-free", "open fopen stat rename opendir execv popen wprintf fwprintf swprintf strtol wcstoul"),
    ("use-after-free", "readlink sscanf"),
    ("out-of-bounds", "strlcpy strlcat wcslcpy memset_explicit")])
def test_paths_wide_formats_and_the_newest_functions_are_checked(kind, calls, sample):
    for call in calls.split():
        _, [finding] = run_case(MORE, f"by_{call}", sample=sample)
        assert (finding["kind"], finding["call"], finding["exact"]) == (kind, call, True)


@pytest.mark.parametrize("call, kind", [("memcpy", "overlap"), ("strcpy", "overlap"), ("strncpy", "overlap"),
                                        ("malloc", "bad-size"), ("memalign", "bad-alignment")])
def test_only_strict_minds_what_working_programs_do(call, kind):
    assert run_case(MORE, f"by_{call}")[1] == []
    _, [finding] = run_case(MORE, f"by_{call}", strict="on")
    assert (finding["kind"], finding["call"]) == (kind, call)


def test_strict_accuses_no_correct_call():
    result, findings = run_case(MORE, "correct", strict="on")
    assert (result.status, findings) == (0, [])


ODD = "faults/odd_calls.c"


@pytest.mark.parametrize("case", [
    "huge_calloc", "inner_names", "old_memcpy", "own_conversion", "numbered_fitting", "raw_fitting"])
def test_a_correct_call_that_looks_wrong_is_not_accused(case):
    result, findings = run_case(ODD, case, strict="on")
    assert (result.status, result.stdout, findings) == (0, "", [])


@pytest.mark.parametrize("case, call", [
    ("numbered_too_long", "snprintf"), ("numbered_wide", "swprintf"), ("after_binary", "snprintf")])
def test_a_string_is_checked_wherever_a_format_takes_it(case, call):
    _, [finding] = run_case(ODD, case, sample="off")
    assert (finding["kind"], finding["call"], finding["offset"]) == ("out-of-bounds", call, 3)


@pytest.mark.parametrize("sample", ["on", "off"])
@pytest.mark.parametrize("call, kind", [("read", "out-of-bounds"), ("readv", "out-of-bounds"),
                                        ("write", "out-of-bounds"), ("uname", "high-guard")])
def test_an_overflow_by_syscall_is_reported(call, kind, sample):
    result, [finding] = run_case(ODD, f"raw_{call}", sample=sample)
    assert (result.status, finding["kind"]) == (ABORTED, kind)
