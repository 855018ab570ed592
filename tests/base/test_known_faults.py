"""Any finding can be suppressed, by a file or by the program's own hooks."""

import re
import shutil
from pathlib import Path

import pytest

from support import COMMAND, ROOT, compile_program, kinds_and_lines, marker_line, run_case, run_command

VENDOR, HOOKS = "faults/vendor.cpp", "faults/hooks.c"
ONE_LINERS = ROOT / "tests/samples/faults.supp"
native = pytest.mark.native("runs the command")
either_way = pytest.mark.parametrize("sample", ["on", "off"])


def save_entries(text):
    Path("entries.supp").write_text("".join(re.findall(r"(?ms)^\{$.*?^\}\n", text)))
    return Path("entries.supp").absolute()


def assert_covers_only_the_vendor(entries, sample):
    result, findings = run_case(VENDOR, suppressions=entries, sample=sample)
    assert (result.status, result.stderr, findings) == (0, "", [])
    _, [own] = run_case(VENDOR, "own", suppressions=entries, sample=sample)
    assert (own["kind"], own["packet"]["size"]) == ("high-guard", 16)


@either_way
def test_each_kind_has_a_one_line_form(sample):
    assert_covers_only_the_vendor(ONE_LINERS, sample)


def test_a_suppressed_read_after_free_finds_what_it_would_natively():
    assert run_case(VENDOR, suppressions=ONE_LINERS)[0].stdout == "42000\n"


@native
@either_way
@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs Valgrind")
def test_what_valgrind_generates_is_obeyed(sample):
    theirs = run_command(["valgrind", "--leak-check=full", "--gen-suppressions=all", compile_program(VENDOR)])
    assert_covers_only_the_vendor(save_entries(theirs.stderr), sample)


@either_way
def test_generated_entries_can_be_pasted(sample):
    assert_covers_only_the_vendor(save_entries(run_case(VENDOR, gen_suppressions="on")[0].stderr), sample)


def test_the_sanitizers_entries_for_calls_are_obeyed():
    Path("asan.supp").write_text("interceptor_via_fun:vendor_long_copy\n")
    _, findings = run_case(VENDOR, suppressions="asan.supp", on_error="continue")
    assert findings and "strcpy" not in [finding.get("call") for finding in findings]


def test_unused_entries_are_listed_on_request():
    result, _ = run_case(VENDOR, suppressions=ONE_LINERS, unused_suppressions="on")
    assert "vendor_underflow" in result.stderr and "vendor_overflow" not in result.stderr


@native
def test_find_obeys_them():
    result = run_command([COMMAND, "find", f"--suppressions={ONE_LINERS}", compile_program(VENDOR)])
    assert result.status == 0, result.stderr


@native
def test_a_baseline_lets_a_gate_fail_on_new_findings_only():
    run_case(VENDOR, on_error="continue")
    baseline = save_entries(run_command([COMMAND, "report", "--gen-suppressions", "findings"]).stdout)
    gate = [COMMAND, "report", f"--suppressions={baseline}", "findings"]
    run_case(VENDOR, on_error="continue")
    assert run_command(gate).status == 0
    run_case(VENDOR, "own", on_error="continue")
    result = run_command(gate)
    assert result.status == 1 and "1 fault" in result.stdout
    assert f"vendor.cpp:{marker_line(VENDOR, 'OWN')}" in result.stdout


def test_the_programs_hooks_excuse_what_they_name():
    assert kinds_and_lines(run_case(HOOKS, "excuse")[1]) == [("leak", marker_line(HOOKS, "LOST"))]


def test_taking_a_region_back_undoes_only_its_own_registration():
    assert kinds_and_lines(run_case(HOOKS, "regions")[1]) == [("leak", marker_line(HOOKS, "TAKEN_BACK"))]


def test_threads_excuse_their_packets_at_the_same_time():
    result, findings = run_case(HOOKS, "threads")
    assert (result.status, findings) == (0, [])


def test_the_program_can_turn_the_check_off():
    assert run_case(HOOKS, "excuse", 1)[1] == []


def test_the_program_can_ask_for_a_check():
    result, findings = run_case(HOOKS, "ask", exit_code=7)
    assert (result.status, result.stdout, len(findings)) == (7, "0 1\n", 2)
