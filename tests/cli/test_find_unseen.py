"""`ckalloc find` on faults that leave no trace: reads to the byte, unset bytes, and seldom ones."""

import re
import shutil
from pathlib import Path

import pytest

from support import (BUILD, COMMAND, PROGRAMS, compile_program, kinds_and_lines, line_in, marker_line,
                     read_findings, run_case, run_command)

pytestmark = pytest.mark.native("the command belongs to the build machine")

SOURCE = "faults/unseen.c"
UNCHECKED = ["--check-accesses=off"]  # as where code cannot be rewritten
both_ways = pytest.mark.parametrize("flags", [[], UNCHECKED], ids=["checks", "pages"])


def find(*words, flags=()):
    result = run_command([COMMAND, "find", "--json=findings", *flags, compile_program(SOURCE), *words])
    return result, read_findings("findings")


@both_ways
@pytest.mark.parametrize("size", [1, 5, 15, 16, 31, 4097, 100_001])
def test_a_read_of_one_byte_past_the_end_is_named(size, flags):
    result, findings = find("sum_one_too_many", size, flags=flags)
    assert (result.status, kinds_and_lines(findings)) == (1, [
        ("out-of-bounds", marker_line(SOURCE, "PAST_END"))])
    assert findings[0]["offset"] == size


def test_exact_pages_are_an_option_too():
    assert run_case(SOURCE, "sum_one_too_many", 5, pages="high")[1] == []
    assert kinds_and_lines(run_case(SOURCE, "sum_one_too_many", 5, pages="exact")[1]) == [
        ("out-of-bounds", marker_line(SOURCE, "PAST_END"))]


@pytest.mark.parametrize("prints_the_time", [0, 1])
def test_an_unset_member_gets_its_bytes_its_read_and_its_effect(prints_the_time):
    result, [finding] = find("branch_on_unset", prints_the_time, flags=UNCHECKED)
    assert (result.status, kinds_and_lines([finding])) == (1, [
        ("uninitialised", marker_line(SOURCE, "BRANCH"))])
    assert re.match(r"bytes 12 to 15 of packet #\d+ \(16 bytes\) were never written", finding["detail"])
    assert line_in(SOURCE, finding["stacks"]["allocated"]) == marker_line(SOURCE, "ALLOCATED")
    assert "overdrawn" in finding["effect"]


def test_an_unset_value_that_decides_a_branch_takes_one_run():
    result, findings = find("branch_on_unset", 0)
    assert kinds_and_lines(findings) == [("uninitialised", marker_line(SOURCE, "BRANCH"))]
    assert findings[0]["use"] == "branch" and "run 2" not in result.stderr


@pytest.mark.parametrize("prints_the_time", [0, 1])
def test_another_fill_finds_an_unset_value_that_went_through_arithmetic(prints_the_time):
    _, [finding] = find("compute_from_unset", prints_the_time)
    assert kinds_and_lines([finding]) == [("uninitialised", marker_line(SOURCE, "COMPUTE"))]
    assert "standard output" in finding["effect"]


@both_ways
@pytest.mark.parametrize("case, marker, call", [("unset_deep_in_large", "DEEP", None),
                                                ("write_unset", "WRITE", "write")])
def test_a_status_or_a_file_shows_unset_bytes_too(case, marker, call, flags):
    _, [finding] = find(case, flags=flags)
    assert kinds_and_lines([finding]) == [("uninitialised", marker_line(SOURCE, marker))]
    assert finding.get("call") == call


@pytest.mark.parametrize("flags", [[], ["--quick"], UNCHECKED])
@pytest.mark.parametrize("case", ["copy_padding", "vary_by_itself", "read_whole_word", "need_alignment"])
def test_a_correct_program_is_not_accused(case, flags):
    result, findings = find(case, flags=flags)
    assert (result.status, findings) == (0, []), result.stderr
    unchecked = result.stderr.splitlines()[-1].split("Not checked: ")[1]
    assert ("needs that alignment" in unchecked) == (case == "need_alignment" and flags == UNCHECKED)


def test_a_fault_that_does_not_come_back_suggests_repeating():
    result, _ = find("overflow_now_and_then", 100, 1, flags=UNCHECKED)
    assert result.status == 1 and "ckalloc find --repeat=" in result.stderr


@both_ways
def test_repeat_waits_for_a_seldom_fault_and_says_how_often_it_came(flags):
    result, findings = find("overflow_now_and_then", 9, 8, flags=["--repeat=60", *flags])
    assert kinds_and_lines(findings) == [("high-guard", marker_line(SOURCE, "SELDOM"))]
    assert re.search(r"The fault came in \d of \d+ runs", result.stderr)


def test_repeat_stops_at_its_number():
    assert find("overflow_now_and_then", 100, 99, flags=["--repeat=7"])[0].status == 0
    assert Path("runs").read_text() == "+" * 7


@pytest.mark.parametrize("command", [["find"], ["run", "--unpool"]])
def test_pools_are_switched_off_unless_the_user_has_chosen(command):
    result = run_command([COMMAND, *command, "--leaks=off", "printenv", "G_SLICE", "PYTHONMALLOC"],
                         {"PYTHONMALLOC": "debug"})
    assert result.stdout == "always-malloc\ndebug\n"


def test_only_the_pools_that_the_program_has_are_mentioned():
    assert "pools" not in find("copy_padding")[0].stderr
    report = run_command([COMMAND, "find", "--repeat=1", "/usr/bin/python3", "-Sc", ""]).stderr
    assert "it sets PYTHONMALLOC=malloc\n" in report and "G_SLICE" not in report


def test_code_that_was_not_rewritten_is_named_but_fails_nothing():
    Path("alone").mkdir()
    library = shutil.copy(BUILD / "libckalloc.so", "alone")
    program = compile_program(SOURCE)
    result = run_command([COMMAND, "find", "--json=findings", "env", f"LD_PRELOAD={Path(library).absolute()}",
                          program, "copy_padding"])
    summary = run_command([COMMAND, "report", "findings"])
    assert (result.status, summary.status) == (0, 0), result.stderr
    assert f"ckalloc: accesses are not checked in {program.name}: " in result.stderr
    assert f"accesses are not checked in {program.name}: " in summary.stdout
    assert "right after each packet" in result.stderr


@pytest.mark.skipif(not shutil.which("go"), reason="needs Go")
def test_a_go_program_gets_its_line():
    built = run_command(["go", "build", "-o", "program", PROGRAMS / "faults/from_go.go"],
                        {"GOCACHE": BUILD / "go-cache", "HOME": Path.cwd(), "GOFLAGS": "-buildvcs=false"})
    assert built.status == 0, built.stderr
    assert re.search(r"guilty line: \S*from_go.go:7 ",
                     run_command([COMMAND, "find", "./program", "over"]).stderr)
