"""The four gates give one verdict: clean, faulty, or not checked."""

import platform
import re
import shutil
from pathlib import Path

import pytest

from support import (BUILD, COMMAND, PROGRAMS, compile_program, kinds_and_lines, marker_line, read_findings,
                     read_json, run, run_case, run_command)

pytestmark = pytest.mark.native("the command belongs to the build machine")

SOURCE = "faults/gates.c"
PLUGIN = "faults/deep_plugin.cpp"
CORRECT, DOUBLE_FREE, LEAK = range(3)
PREFIXES = {
    "run": [COMMAND, "--exit-code=1"],
    "find": [COMMAND, "find"],
    "report": [COMMAND, "--json=findings"],
    "valgrind": [BUILD / "ckalloc-valgrind", "-q", "--error-exitcode=1", "--leak-check=full",
                 "--trace-children=yes"],
}
every_gate = pytest.mark.parametrize("gate", PREFIXES)


def at_gate(gate, *command):
    """The gate's status, and all that it said."""
    Path("findings").unlink(missing_ok=True)
    result = run_command([*PREFIXES[gate], *command])
    if "chroot: " in result.stdout:
        pytest.skip("chroot is not allowed")
    if gate == "report":
        result = run_command([COMMAND, "report", "findings"])
    return result.status, result.stdout + result.stderr


def assert_checked(gate, command_for):
    for bug in CORRECT, DOUBLE_FREE, LEAK:
        status, text = at_gate(gate, *command_for(bug))
        assert (status, "not checked: " in text) == (bug != CORRECT, False), (bug, text)
        assert bug == CORRECT or re.search(r"\.(c|go):\d", text), text


@every_gate
@pytest.mark.parametrize("case", [
    "without_descriptors", "without_memory", "in_jail", "by_syscall", "in_child"])
def test_what_can_be_checked_is(gate, case):
    assert_checked(gate, lambda bug: [compile_program(SOURCE), case, bug])


@every_gate
@pytest.mark.parametrize("way", range(7),
                         ids=["execve", "clearenv", "other", "raw", "spawn", "system", "popen"])
def test_the_preload_is_carried_past_a_launcher(gate, way):
    assert_checked(gate, lambda bug: [compile_program(SOURCE), "behind_launcher", bug, way])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 code is rewritten")
@pytest.mark.parametrize("gate, flags", [("run", ["--check-accesses"]), ("valgrind", [])])
@pytest.mark.parametrize("way", range(3), ids=["constant", "wrapper", "small stack"])
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_rewritten_code_that_exits_by_itself_gets_its_last_check(gate, flags, way, level):
    command = [*flags, compile_program(SOURCE, level), "by_inline_syscall"]
    assert_checked(gate, lambda bug: [*command, bug, way, 0])
    assert at_gate(gate, *command, CORRECT, way, 42)[0] == 42


def test_a_launcher_keeps_its_own_preload_and_a_plain_run_its_environment():
    command = ["env", "-i", "LD_PRELOAD=libm.so.6", shutil.which("printenv"), "LD_PRELOAD"]
    assert run_command([COMMAND, *command]).stdout == "libm.so.6\n"
    assert run_command([COMMAND, "--json=findings", *command]).stdout.endswith("libckalloc.so:libm.so.6\n")


@every_gate
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_gate_reads_suppressions_in_utf16(gate, encoding):
    Path("known").write_bytes("\ufeff# \U0001f41b\r\nleak:do_work\r\n".encode(encoding))
    assert at_gate(gate, "--suppressions=known", compile_program(SOURCE), "work", LEAK)[0] == 0


def test_making_room_for_the_last_check_loses_no_output():
    result = run(compile_program(SOURCE), ["without_descriptors", LEAK])
    assert "gates.c:" in result.stderr and Path("rows").read_text() == "row"


@pytest.mark.parametrize("case", ["in_late_child", "as_daemon"])
def test_find_waits_for_a_late_child_among_the_shells_own(case):
    for bug in CORRECT, DOUBLE_FREE:
        line = f"exec {COMMAND} find {compile_program(SOURCE)} {case} {bug} > >(cat)"
        result = run_command(["bash", "-c", line])
        assert result.status == bug, result.stderr


@pytest.mark.parametrize("gate", ["find", "report", "valgrind"])
@pytest.mark.parametrize("case", ["with_child_killed", "after_failed_exec"])
def test_a_process_with_no_summary_is_not_checked(gate, case):
    status, text = at_gate(gate, compile_program(SOURCE), case)
    assert "not checked: " in text and "killed" in text
    assert status == 2 or gate == "valgrind"


@pytest.mark.parametrize("gate", ["find", "report"])
def test_one_that_dies_of_a_closed_pipe_is_checked(gate):
    assert_checked(gate, lambda bug: [compile_program(SOURCE), "by_closed_pipe", bug])


def test_a_choice_that_matches_nothing_is_not_checked():
    for pattern, status in ("absent", 7), ("gates", 0):
        command = ["sh", "-c", f"{compile_program(SOURCE)} work; :"]
        assert run_command([COMMAND, "--exit-code=7", f"--only={pattern}", *command]).status == status


def test_a_run_that_ends_well_leaves_only_its_summaries():
    run_command([COMMAND, "--json=all", "--leaks=off", "bash", "-c", "/bin/true; exec /bin/true"])
    assert [entry["kind"] for entry in read_json("all")] == ["summary"] * 2
    run_command([COMMAND, "--json=own.%p", "--leaks=off", "--only=bash", "bash", "-c", "/bin/true; :"])
    assert [[entry["kind"] for entry in read_json(path)] for path in Path().glob("own.*")] == [["summary"]]


@pytest.mark.parametrize("on_error, bug, expected", [
    ("abort", CORRECT, None), ("abort", DOUBLE_FREE, True), ("exit", DOUBLE_FREE, True),
    ("continue", DOUBLE_FREE, None)])
def test_the_summary_says_whether_a_fault_cut_the_process_short(on_error, bug, expected):
    run_command([COMMAND, "--json=findings", f"--on-error={on_error}", compile_program(SOURCE), "work", bug])
    summary = read_json("findings")[-1]
    assert (summary["kind"], summary.get("cut_short")) == ("summary", expected)


@pytest.mark.parametrize("signal, expected", [("TERM", None), ("ABRT", True), ("SEGV", True)])
def test_the_summary_says_whether_a_signal_cut_the_process_short(signal, expected):
    run_command([COMMAND, "--json=findings", "--leaks=off", "sh", "-c", f"kill -{signal} $$"])
    summary = read_json("findings")[-1]
    assert (summary["kind"], summary.get("cut_short")) == ("summary", expected)


@pytest.mark.parametrize("gate", ["run", "find", "report"])  # the stand-in diverts that malloc
def test_a_program_with_its_own_malloc_is_not_checked(gate):
    flags = ["--check-accesses=off"] if gate == "find" else []
    status, text = at_gate(gate, *flags, compile_program("hazards/loader_own_allocator.c"))
    assert status == (2 if gate in ("find", "report") else 1)
    assert "not checked: " in text and "malloc of the program itself" in text


@pytest.mark.parametrize("gate, expected", [("run", 1), ("find", 2), ("report", 2)])
@pytest.mark.parametrize("launcher", [[], ["env"]])
def test_a_static_program_is_not_checked(gate, expected, launcher):
    status, text = at_gate(gate, *launcher, compile_program(SOURCE, "-static"), "work")
    assert status == expected and "statically linked" in text


@pytest.mark.parametrize("shell", ["sh", "bash"])  # one uses vfork, the other fork
@pytest.mark.parametrize("script", ['"$0" work; exit $?', 'exec "$0" work'])
def test_the_stand_in_does_not_pass_a_static_child(shell, script):
    command = [shell, "-c", script, compile_program(SOURCE, "-static")]
    status, text = at_gate("valgrind", *command)
    assert status == 1 and re.search("not checked: .* statically linked", text)
    for flag in "--trace-children=no", "--trace-children-skip=*gates*":
        status, text = at_gate("valgrind", flag, *command)
        assert (status, "not checked" in text, "not followed" in text) == (0, False, "exec" in script)


@every_gate
@pytest.mark.skipif(not shutil.which("go") or platform.machine() != "x86_64", reason="needs Go on x86-64")
def test_a_go_program_gets_its_last_check(gate):
    built = run_command(["go", "build", "-o", "program", PROGRAMS / "faults/from_go.go"],
                        {"GOCACHE": BUILD / "go-cache", "HOME": Path.cwd(), "GOFLAGS": "-buildvcs=false"})
    assert built.status == 0, built.stderr
    assert_checked(gate, lambda bug: ["./program", *[[], ["over"], ["leak"]][bug]])


@pytest.mark.parametrize("flags, binds_now", [([], 0), ([], 1), (["-fno-plt", "-Wl,-z,now,-z,relro"], 1)])
def test_a_mismatch_is_seen_in_a_plugin_that_binds_deep(flags, binds_now):
    shutil.copy(compile_program(PLUGIN, *flags), "deep_plugin.so")
    result, findings = run_case(SOURCE, "with_deep_plugin", CORRECT, binds_now)
    assert (result.status, findings) == (0, [])
    assert kinds_and_lines(run_case(SOURCE, "with_deep_plugin", 1, binds_now)[1]) == [
        ("mismatched-free", marker_line(PLUGIN, "GUILTY"))]


@pytest.mark.skipif(not (BUILD / "libckalloc-tcl.so").exists(), reason="needs Tcl's headers")
def test_also_beside_the_tcl_preload():
    shutil.copy(compile_program(PLUGIN), "deep_plugin.so")
    run_command([COMMAND, "--tcl", "--json=findings", compile_program(SOURCE), "with_deep_plugin", 1, 1])
    assert kinds_and_lines(read_findings("findings")) == [("mismatched-free", marker_line(PLUGIN, "GUILTY"))]


def test_such_a_plugin_keeps_the_operators_that_it_replaces():
    shutil.copy(compile_program(PLUGIN, "-DPOOL"), "deep_plugin.so")
    result, findings = run_case(SOURCE, "with_deep_plugin", CORRECT, 1)
    assert (result.status, findings) == (0, [])


@pytest.mark.parametrize("leaks", ["on", "off"])
@pytest.mark.parametrize("on_error, status", [("abort", 2), ("exit", 2), ("continue", 0)])
def test_a_baseline_does_not_pass_a_process_that_its_fault_ended(on_error, status, leaks):
    run_command([COMMAND, "--json=findings", f"--on-error={on_error}", f"--leaks={leaks}",
                 compile_program(SOURCE), "in_child", DOUBLE_FREE])
    Path("baseline").write_text(run_command([COMMAND, "report", "--gen-suppressions", "findings"]).stdout)
    result = run_command([COMMAND, "report", "--suppressions=baseline", "findings"])
    assert (result.status, "a suppressed fault ended" in result.stdout) == (status, status == 2)


@pytest.mark.parametrize("case, calls", [
    ("execv", ["execv"]), ("execve", ["execve"]), ("posix_spawn", ["posix_spawn"]), ("wild_path", [])])
def test_our_own_look_at_the_strings_of_an_exec_is_no_fault(case, calls):
    result, findings = run_case("faults/in_libc.cpp", case, on_error="continue")
    assert (result.status, [finding.get("call") for finding in findings]) == (0, calls)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 code is rewritten")
@pytest.mark.parametrize("gate, flags", [("run", ["--check-uninitialised"]), ("valgrind", [])])
def test_the_check_of_unset_values_has_its_fill_whatever_init_says(gate, flags):
    command = [*PREFIXES[gate], *flags, compile_program("faults/in_libc.cpp"), "unset_write"]
    result = run_command(command, {"CKALLOC_INIT": "off"})
    assert result.status == 1 and "in_libc.cpp:" in result.stderr


@pytest.mark.parametrize("clears_environment", [0, 1])
@pytest.mark.parametrize("gate, flags", [
    ("run", ["--on-error=continue", "--leaks=off"]), ("run", ["--on-error=continue", "--only=gates"]),
    ("valgrind", ["--leak-check=no"])])
def test_a_fault_still_counts_after_an_exec(gate, flags, clears_environment):
    for bug in CORRECT, DOUBLE_FREE:
        status, text = at_gate(gate, *flags, compile_program(SOURCE), "before_exec", bug, clears_environment)
        assert (status, "child passed" in text) == (bug, True), text


def test_the_stand_in_says_even_when_quiet_that_it_did_not_follow_a_launcher():
    quiet = [BUILD / "ckalloc-valgrind", "-q"]
    assert "not followed" in run_command([*quiet, "env", compile_program(SOURCE), "work"]).stderr
    assert run_command([*quiet, "sh", "-c", "/bin/true; :"]).stderr == ""
