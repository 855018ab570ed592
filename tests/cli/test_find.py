"""`ckalloc find` names the guilty line, or says honestly that it cannot."""

import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support import (COMMAND, PROGRAMS, TIMEOUT, compile_program, environment, load_bug, load_bugs,
                     marker_line, read_findings, run_command)

pytestmark = pytest.mark.native("the command belongs to the build machine")

ELUSIVE = "command/elusive.c"
WRAPPED = "command/wrapped.c"
PYTHON = "/usr/bin/python3"
UNCHECKED = "--check-accesses=off"  # as where code cannot be rewritten


@pytest.fixture(autouse=True)
def nothing_is_left_behind(private_directory):
    scratch = Path("scratch").absolute()
    scratch.mkdir()
    yield
    assert list(scratch.iterdir()) == []


def find(*words, env=None, **keywords):
    return run_command([COMMAND, "find", *words], {"TMPDIR": "scratch", **(env or {})}, **keywords)


def start_find(*words, **streams):
    return subprocess.Popen([COMMAND, "find", *words], env=environment({"TMPDIR": "scratch"}), text=True,
                            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams})


def named_lines(report, title="guilty line"):
    return [(Path(file), int(line)) for file, line in re.findall(rf"^{title}: (.*?):(\d+) in ", report, re.M)]


def place(source, marker="GUILTY"):
    return PROGRAMS / source, marker_line(source, marker)


def runs(report):
    """What each run after the first was for."""
    return re.findall(r"^ckalloc: run \d+: ((?:watching|with) .*)", report, re.MULTILINE)


@pytest.mark.parametrize("flags", [[], [UNCHECKED]], ids=["checks", "pages"])
@pytest.mark.parametrize("bug", load_bugs(), ids=str)
def test_names_the_line_of_every_bug(bug, flags):
    result = find(*flags, "--", bug.build())
    # Nothing shows where a wild pointer came from.
    title = "failing line" if bug.name == "free_wild_pointer" else "guilty line"
    named = named_lines(result.stderr, title)
    assert result.status == 1
    assert place(bug.source) in named and (len(named) == 1 or bug.kind == "leak"), result.stderr
    text = bug.source.read_text().splitlines()[bug.line("GUILTY") - 1]
    assert f"> {bug.line('GUILTY'):5} | {text}\n" in result.stderr
    assert result.stderr.index(f"{title}: ") < result.stderr.index("\n==")
    assert "ckalloc find --" not in result.stderr


@pytest.mark.parametrize("name", ["call_strcpy", "guard_loop_one_too_far", "read_past_end", "read_after_free",
                                  "read_before_start"])
def test_a_stray_access_takes_one_run(name):
    result = find(load_bug(name).build())
    assert (result.status, runs(result.stderr)) == (1, [])


def test_a_correct_program_takes_three_runs_and_is_heard_once():
    result = find(compile_program(ELUSIVE), "never")
    assert (result.status, result.stdout, Path("runs").read_text()) == (0, "to stdout\n", "+++")
    assert result.stderr.count("to stderr") == 1
    assert result.stderr.startswith("ckalloc: find runs the program several times")
    assert re.search(r"nothing was found in 3 runs. Checked: .*leaks. Not checked: .*globals.\n$",
                     result.stderr)


@pytest.mark.parametrize("mode, watched", [
    ("always", ["packet #"]),
    ("other-number", ["packet #", "every packet of 21 bytes"]),
    ("other-size", ["packet #", "every packet from"]),
    ("other-size-later", ["packet #", "every packet of 21 bytes", "every packet from"]),
    ("threads", ["packet #", "every packet of 21 bytes"]),
    ("child", ["packet #"]),
    ("orphan", ["packet #"]),
])
def test_follows_a_fault(mode, watched):
    result = find(UNCHECKED, compile_program(ELUSIVE), mode)
    assert (result.status, named_lines(result.stderr)) == (1, [place(ELUSIVE)]), result.stderr
    assert len(runs(result.stderr)) == len(watched)
    assert all(run.startswith("watching " + what) for run, what in zip(runs(result.stderr), watched))
    assert result.stderr.count(" so far in ") == 1


def test_follows_a_fault_into_a_program_that_a_shell_starts():
    result = find("sh", "-c", f"cd scratch && cd .. && {compile_program(ELUSIVE)} always; true")
    assert (result.status, named_lines(result.stderr)) == (1, [place(ELUSIVE)])


def test_finds_a_bug_in_a_python_extension_after_a_million_allocations():
    query = "import sysconfig; print(sysconfig.get_path('include'))"
    headers = run_command([PYTHON, "-c", query]).stdout.strip()
    if not Path(headers, "Python.h").exists():
        pytest.skip("needs Python's headers")
    module = compile_program("command/planted.c", "-shared", "-fPIC", f"-I{headers}")
    result = find("--json=found.jsonl", PYTHON, PROGRAMS / "command/planted.py",
                  env={"PYTHONMALLOC": "malloc", "PYTHONPATH": module.parent})
    assert named_lines(result.stderr) == [place("command/planted.c")], result.stderr
    assert read_findings("found.jsonl")[0]["packet"]["number"] > 1_000_000


def test_says_when_a_fault_does_not_come_back():
    result = find(UNCHECKED, compile_program(ELUSIVE), "once")
    assert (result.status, named_lines(result.stderr)) == (1, [])
    assert "the fault of run 1 did not come back in 4 more runs" in result.stderr
    assert "high guard failed" in result.stderr


def test_replays_a_pipe_that_is_larger_than_its_buffer():
    result = find(UNCHECKED, compile_program(ELUSIVE), "input", stdin="harmless\n" * 100_000 + "overrun\n")
    assert named_lines(result.stderr) == [place(ELUSIVE)]


def test_gives_every_run_the_end_of_its_input():
    assert find("--leaks=off", "sh", "-c", "cat >> seen", stdin="abc").status == 0
    assert Path("seen").read_text() == "abc" * 3


def test_does_not_wait_for_the_end_of_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, b"overrun\n")
    with start_find(UNCHECKED, compile_program(ELUSIVE), "input", stdin=reading) as process:
        try:
            _, report = process.communicate(timeout=TIMEOUT)
        finally:
            os.close(reading)
            os.close(writing)
    assert named_lines(report) == [place(ELUSIVE)]


def test_rewinds_a_file_to_where_it_was():
    Path("input").write_text("skipped abc")
    with open("input", "rb", buffering=0) as file:
        file.seek(len("skipped "))
        start_find("--leaks=off", "sh", "-c", "cat >> seen", stdin=file).communicate(timeout=TIMEOUT)
    assert Path("seen").read_text() == "abc" * 3


def test_every_run_sees_a_terminal_if_the_first_does():
    screen, terminal = pty.openpty()
    process = start_find("--leaks=off", "sh", "-c", "test -t 1 && echo yes >> seen", stdout=terminal)
    process.communicate(timeout=TIMEOUT)
    os.close(screen)
    os.close(terminal)
    assert Path("seen").read_text() == "yes\n" * 3


def test_hidden_output_may_be_large():
    result = find("--leaks=off", "head", "-c", "1000000", "/dev/zero")
    assert (result.status, len(result.stdout)) == (0, 1_000_000)


def test_addresses_repeat():
    result = find("--leaks=off", "sh", "-c", "grep -m1 libc /proc/self/maps >> seen")
    if "cannot be turned off" in result.stderr:
        pytest.skip("address randomisation cannot be turned off here")
    first, *others = Path("seen").read_text().splitlines()
    assert others == [first, first]


def test_honours_skip_and_suppressions():
    program = compile_program(WRAPPED)
    assert named_lines(find(program).stderr) == [place(WRAPPED, "WRAPPER")]
    assert named_lines(find("--skip=xmalloc", program).stderr) == [place(WRAPPED, "CALLER")]
    Path("known").write_text("leak:lose\n")
    assert find(program, env={"CKALLOC_SUPPRESSIONS": "known"}).status == 0


def test_log_and_json_get_the_final_report_only():
    result = find("--log=log.%p", "--json=found.jsonl", compile_program(ELUSIVE), "always")
    [finding] = read_findings("found.jsonl")
    assert finding["exact"] and finding["site"]["line"] == marker_line(ELUSIVE, "GUILTY")
    assert named_lines(Path(f"log.{finding['pid']}").read_text()) == [place(ELUSIVE)]
    assert "==" not in result.stderr and "the report is in" in result.stderr


def test_traces_only_the_first_run():
    report = find(UNCHECKED, "--trace", compile_program(ELUSIVE), "always").stderr
    assert len(re.findall(r"^ckalloc \w+ 21 ", report, re.MULTILINE)) == 1


def test_says_what_is_missing_from_a_stripped_program():
    result = find(compile_program(ELUSIVE, "-s"), "always")
    assert re.search(r"guilty line: elusive\+0x\w+\n.*build it with -g", result.stderr)


def test_source_text_cannot_steer_the_terminal():
    source = Path("wrapped.c").absolute()
    source.write_text("#include <stdlib.h>\nint main(void) { free((char *)malloc(9) + 1); } // \x1b[2J\n")
    report = find(compile_program(source, "-O0", "-w")).stderr
    assert "// \\x1b[2J" in report and "\x1b" not in report


@pytest.mark.parametrize("words, status, message", [
    (["--only=other", "true"], 2, "nothing was checked"),
    (["sh", "-c", "kill -KILL $$"], 2, "ended by signal 9"),
    (["--suppressions=missing", "true"], 125, "missing"),
    (["--gdb", "true"], 125, "--gdb is for run"),
    (["no-such-program"], 127, "not found"),
    (["false"], 0, "the program exited with status 1"),
])
def test_says_why_there_is_no_finding(words, status, message):
    result = find(*words)
    assert result.status == status and message in result.stderr, result.stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_an_interruption_ends_the_program_and_cleans_up(ending):
    with start_find(compile_program("command/waiting.c"), stdin=subprocess.PIPE) as process:
        assert process.stdout.readline() == "ready\n"
        assert os.listdir("scratch")
        process.send_signal(ending)
        assert process.wait(TIMEOUT) == -ending
        assert process.stdout.read() == "" and runs(process.stderr.read()) == []


def test_honours_tcl():
    if not (COMMAND.parent / "libckalloc-tcl.so").exists() or not shutil.which("tclsh"):
        pytest.skip("needs Tcl")
    script = "set file [open seen a]; puts $file [info commands memory]; close $file\n"
    assert find("--tcl", "--leaks=off", "tclsh", stdin=script).status == 0
    assert set(Path("seen").read_text().splitlines()) == {"memory"}


def test_checks_a_program_with_its_own_malloc_in_every_run_that_counts():
    result = find(compile_program("hazards/loader_own_allocator.c"))
    assert result.status == 0 and "unset bytes that change what the program does" in result.stderr, result
