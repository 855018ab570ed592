"""An entry that one tool generates hides the same finding under the others."""

import platform
import re
import shutil
from pathlib import Path

import pytest

from support import BUILD, COMMAND, compile_program, read_findings, run, run_command

pytestmark = [pytest.mark.native("the command belongs to the build machine"),
              pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 code is rewritten")]

SOURCE = "faults/in_libc.cpp"
MEMCHECK = ["-q", "--error-exitcode=9", "--leak-check=full", "--show-leak-kinds=definite,indirect",
            "--errors-for-leak-kinds=definite,indirect"]
RUN = [COMMAND, "--check-uninitialised", "--on-error=continue"]
STAND_IN = [BUILD / "ckalloc-valgrind", *MEMCHECK]


def output_of(*command):
    result = run_command(command)
    return result.stdout + result.stderr


def save(text):
    Path("entries").write_text("".join(re.findall(r"(?ms)^{$.*?^}\n", text)))
    return "--suppressions=entries"


def assert_round_trips(*program):
    run_command([*RUN, "--json=findings", *program])
    tools = {"run": ([*RUN, "--exit-code=9"], "--gen-suppressions", program),
             "report": ([COMMAND, "report"], "--gen-suppressions", ["findings"]),
             "stand-in": (STAND_IN, "--gen-suppressions=all", program)}
    if shutil.which("valgrind"):
        tools["valgrind"] = (["valgrind", *MEMCHECK], "--gen-suppressions=all", program)
    for writer, (command, generating, words) in tools.items():
        flag = save(output_of(*command, generating, *words))
        entries = Path("entries").read_text()
        assert entries, writer
        for reader, (command, _, words) in tools.items():
            if reader != "valgrind" or writer == "stand-in":
                result = run_command([*command, flag, *words])
                assert result.status != (1 if reader == "report" else 9), (writer, reader, entries, result)


@pytest.mark.parametrize("case", ["asprintf", "getcwd", "fclose", "string", "atexit"])
def test_of_a_leak(case):
    assert_round_trips(compile_program(SOURCE), case)


@pytest.mark.parametrize("call", ["asprintf", "getcwd", "fclose"])
@pytest.mark.parametrize("is_stripped", [False, True])
def test_a_wrapped_call_keeps_its_name(call, is_stripped):
    library = shutil.copy(BUILD / "libckalloc.so", Path.cwd())
    assert not is_stripped or run_command(["strip", library]).status == 0
    Path("ckalloc").symlink_to(COMMAND)
    run(compile_program(SOURCE), [call], preload=[library], json="findings", check_uninitialised="on")
    [leak] = read_findings("findings")
    assert (leak["via"], leak["stack_calls"]["allocated"]["function"]) == (call, call)


def test_report_matches_an_entry_that_ends_at_the_entry_point():
    run_command([COMMAND, "--json=findings", compile_program(SOURCE), "atexit"])
    for last, status in ("_start", 0), ("elsewhere", 1):
        flag = save(f"{{\nleak\nMemcheck:Leak\nfun:malloc\nfun:_ZL4losev\n...\nfun:{last}\n}}\n")
        assert run_command([COMMAND, "report", flag, "findings"]).status == status


def test_the_entry_for_a_checked_write_hides_no_other_write_to_those_packets():
    program = [compile_program(SOURCE), "overflow"]
    assert_round_trips(*program)
    for generating in ([*RUN, "--gen-suppressions", *program],
                       [*STAND_IN, "--gen-suppressions=all", *program],
                       [COMMAND, "report", "--gen-suppressions", "findings"]):
        text = output_of(*STAND_IN, save(output_of(*generating)), *program, "again")
        assert ("overflow_known" in text, "overflow_new" in text) == (False, True)


@pytest.mark.parametrize("case", [
    "write", "writev", "open", "stat", "lstat", "execv", "unset_write", "unset_send", "unset_exit"])
def test_of_an_argument_of_a_system_call(case):
    assert_round_trips(compile_program(SOURCE), case)
    assert "== Syscall param " in output_of(*STAND_IN, compile_program(SOURCE), case)


@pytest.mark.skipif(not Path("/usr/include/valgrind/memcheck.h").exists(), reason="needs Valgrind's headers")
@pytest.mark.parametrize("case", ["check_defined", "check_addressable"])
def test_of_a_client_check(case):
    assert_round_trips(compile_program(SOURCE), case)
    assert "found during client check request" in output_of(*STAND_IN, compile_program(SOURCE), case)


def test_an_inner_name_of_ours_is_matched_but_not_written():
    command = [COMMAND, "--exit-code=9", compile_program(SOURCE), "vasprintf"]
    assert re.search(r"fun:v?asprintf\n", output_of(*command[:2], "--gen-suppressions", *command[2:]))
    stored = save("{\nleak\nMemcheck:Leak\nfun:malloc\n...\nfun:call_asprintf\nfun:_ZL6formatPKcz\n}\n")
    assert run_command([*command[:2], stored, *command[2:]]).status == 0
