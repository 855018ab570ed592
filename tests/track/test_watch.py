"""WATCH stops at the instruction that damages a packet, and lets every right use of it through."""

import re
import shutil
import signal

import pytest

from support import (ABORTED, COMMAND, EMULATOR, compile_program, line_in, marker_line, read_findings,
                     read_messages, run, run_command, run_script)

STRAY = "watch/stray.c"
EVERY_SIZE = "watch/every_size.c"
SIZES = [*range(41), 4095, 4096, 4097, 70_001, 1_000_003]

steps = pytest.mark.native("needs single steps, and the kind of access")


def stray(action, size, offset, *more, setting="plain", watch="1", **options):
    result = run(compile_program(STRAY), [setting, action, size, offset, *more], watch=watch, json="findings",
                 **options)
    return result, read_findings("findings")


def essence(finding):
    return finding["kind"], finding["exact"], finding["offset"], finding["site"]["line"]


@pytest.mark.parametrize("action, watch, kind, marker, offset", [
    pytest.param("high", "1", "high-guard", "HIGH", lambda size: size, marks=steps),
    ("low", "1:low", "low-guard", "LOW", lambda size: -1),
    ("stale", "1", "use-after-free", "STALE", lambda size: max(size - 1, 0)),
    ("stale", "1:low", "use-after-free", "STALE", lambda size: max(size - 1, 0))])
def test_is_exact_for_every_size(action, watch, kind, marker, offset):
    result = run(compile_program(EVERY_SIZE), [action, *SIZES], watch=watch, json="findings", depth=1)
    line = marker_line(EVERY_SIZE, marker)
    assert result.stdout == ""
    assert [(finding["packet"]["size"], *essence(finding)) for finding in read_findings("findings")] == [
        (size, kind, True, offset(size), line) for size in SIZES]


@steps
def test_says_what_it_watches_and_reports_the_write():
    result, [finding] = stray("write", 11, 11)
    allocated, guilty = marker_line(STRAY, "ALLOCATED"), marker_line(STRAY, "WRITE")
    watching, first, second, *rest = read_messages(result.stderr)
    assert (result.status, result.stdout) == (ABORTED, "")
    assert watching == f"watching packet #1 (11 bytes), stray.c {allocated}"
    assert re.fullmatch(rf"high guard failed at \w+, stray.c {guilty}", first)
    assert "packet #1 (11 bytes) was written 1 byte past its end" in second
    assert "  high guard byte 0 is 0x78" in rest
    assert (finding["access"], line_in(STRAY, finding["stacks"]["allocated"])) == ("write", allocated)


@pytest.mark.skipif(not EMULATOR, reason="this processor can single-step")
def test_without_single_steps_says_that_it_is_coarser():
    result, [finding] = stray("write", 11, 16)
    assert "cannot single-step" in result.stderr
    assert essence(finding)[1:] == (True, 16, marker_line(STRAY, "WRITE"))


@steps
@pytest.mark.parametrize("action, size, offset, first_bad, marker", [
    ("wide", 12, 8, 12, "WIDE"), ("wide", 16, 12, 16, "WIDE"), ("wide", 17, 10, 17, "WIDE"),
    ("write", 12, 3000, 3000, "WRITE"), ("same", 12, 12, 12, "SAME"), ("memset", 21, 21, 21, "MEMSET")])
def test_catches_every_form_of_store(action, size, offset, first_bad, marker):
    _, [finding] = stray(action, size, offset, check_calls="off")
    assert essence(finding) == ("high-guard", True, first_bad, marker_line(STRAY, marker))


@steps
@pytest.mark.parametrize("alignment", [32, 256, 4096])
def test_keeps_a_larger_alignment(alignment):
    _, [finding] = stray("write", 300, 300, alignment)
    assert essence(finding) == ("high-guard", True, 300, marker_line(STRAY, "WRITE"))


def test_says_when_it_cannot_watch():
    result, [finding] = stray("write", 300, 300, 1 << 20)
    assert "cannot watch packet #1" in result.stderr and not finding["exact"]


@pytest.mark.parametrize("watch, offset, kind", [("1", -1, "low-guard"), ("1:low", 11, "high-guard")])
def test_the_other_guard_is_still_checked_by_free(watch, offset, kind):
    _, [finding] = stray("write", 11, offset, watch=watch)
    assert essence(finding) == (kind, False, offset, marker_line(STRAY, "FOUND"))


@steps
@pytest.mark.parametrize("access", ["read", "write"])
@pytest.mark.parametrize("size", [21, 100_000])
def test_catches_any_access_once_freed(access, size):
    _, [finding] = stray("freed-" + access, size, 5)
    assert essence(finding) == ("use-after-free", True, 5, marker_line(STRAY, access.upper()))
    assert finding["access"] == access
    assert line_in(STRAY, finding["stacks"]["freed"]) == marker_line(STRAY, "FREED")


@steps
def test_realloc_moves_into_and_out_of_a_watched_packet():
    result = run_script("malloc 0 5000; fill 0 5000 7; realloc 0 4999; verify 0 4999 7; flip 0 4998 0;"
                        "realloc 0 4998; verify 0 4998 7; free 0", watch=2)
    assert result.status == 0 and "watching packet #2 (4999 bytes)" in result.stderr


@steps
def test_the_hints_of_a_report_lead_to_the_line():
    plain, _ = stray("write", 11, 11, watch="")
    number = re.search(r"set CKALLOC_WATCH=(\d+)", plain.stderr)[1]
    stack = re.search(r"watch (stack:\w+)", plain.stderr)[1]
    for watch in number, stack, stack + ":size=11":
        _, [*_, finding] = stray("write", 11, 11, watch=watch)
        assert essence(finding)[1:] == (True, 11, marker_line(STRAY, "WRITE"))
    assert not stray("write", 11, 11, watch=stack + ":size=12")[1][-1]["exact"]


SETTINGS = ["thread", "blocked", "blocked-thread", "masked-thread", "suspended", "handler", "small-stack",
            "ignored"]


@steps
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("action, marker", [("write", "WRITE"), ("freed-read", "READ")])
def test_traps_whatever_the_program_does_with_signals(setting, action, marker):
    result, [finding] = stray(action, 11, 11, setting=setting)
    assert (result.status, result.stdout) == (ABORTED, "")
    assert essence(finding)[1:] == (True, 11, marker_line(STRAY, marker))


@pytest.mark.parametrize("setting", SETTINGS)
def test_own_last_byte_is_writable_whatever_the_program_does_with_signals(setting):
    result, findings = stray("write", 11, 10, setting=setting)
    assert (result.status, result.stdout, findings) == (0, "after\n", [])


@steps
@pytest.mark.parametrize("action, offset", [("write", 11), ("wide", 8)])
def test_never_blames_another_threads_right_store(action, offset):
    for _ in range(10):  # the other thread has the page open about half the time
        result, findings = stray(action, 11, offset, setting="crowded")
        assert result.status == ABORTED
    assert len(findings) == 10 and {finding["offset"] for finding in findings} == {11}
    blamed = {finding["site"]["line"] for finding in findings if finding["exact"]}
    assert blamed <= {marker_line(STRAY, action.upper())}


@steps
def test_a_store_that_runs_over_the_end_is_exact_among_threads():
    _, [finding] = stray("wide", 11, 8, setting="thread")
    assert essence(finding) == ("high-guard", True, 11, marker_line(STRAY, "WIDE"))


@steps
@pytest.mark.parametrize("use", ["memory", "input", "stream", "results", "threads"])
@pytest.mark.parametrize("options", ["", "check_calls=off on_error=break"])
def test_right_uses_succeed(use, options):
    program = compile_program("watch/own_use.c")
    run(program, ["overflow"], json="findings")
    watch = "stack:" + read_findings("findings")[0]["packet"]["stack_hash"]
    result = run(program, [use], watch=watch, options=options)
    assert (result.status, result.stdout) == (0, ""), result.stderr
    assert [message.split()[0] for message in read_messages(result.stderr)] == ["watching"]


@steps
@pytest.mark.parametrize("on_error, status, output", [
    ("abort", ABORTED, ""), ("exit", 1, ""), ("continue", 0, "after\n"), ("break", -signal.SIGINT, "")])
@pytest.mark.parametrize("action, offset", [
    ("write", 11), ("wide", 8), ("memset", 11), ("freed-read", 0), ("freed-write", 0), ("freed-memset", 3)])
def test_each_on_error_gives_one_report(on_error, status, output, action, offset):
    result, findings = stray(action, 11, offset, on_error=on_error)
    assert (result.status, result.stdout, len(findings)) == (status, output, 1), result.stderr


def debug(commands, *arguments):
    if not shutil.which("gdb"):
        pytest.skip("needs gdb")
    script = ["-nx", "-batch", *(f"-ex={command}" for command in commands)]
    return run_command([COMMAND, "--gdb", *(f"--gdb-arg={word}" for word in script), "--on-error=break",
                        "--watch=1", "--", compile_program(STRAY), *arguments])


@pytest.mark.native("gdb needs ptrace")
@pytest.mark.parametrize("setting, action, offset, marker", [
    ("plain", "write", 11, "WRITE"), ("plain", "wide", 8, "WIDE"), ("blocked-thread", "write", 11, "WRITE"),
    ("handler", "freed-read", 0, "READ")])
def test_gdb_stops_on_the_guilty_line_and_can_continue(setting, action, offset, marker):
    commands = ["tbreak use_rightly", "run", "continue", "frame", "memory info", "continue"]
    result = debug(commands, setting, action, 11, offset)
    assert re.findall(r"received signal (\w+)", result.stdout) == ["SIGINT"], result.stdout + result.stderr
    assert re.search(rf"^#0 .*stray.c:{marker_line(STRAY, marker)}$", result.stdout, re.M), result.stdout
    assert "total mallocs" in result.stdout and "exited normally" in result.stdout


@pytest.mark.native("gdb needs ptrace")
def test_gdb_can_step_over_a_store_to_the_last_bytes():
    line = marker_line(STRAY, "OWN")
    result = debug([f"tbreak stray.c:{line}", "run", "next", "frame", "continue"], "plain", "write", 11, 10)
    assert "#0  use_rightly" in result.stdout and "exited normally" in result.stdout, result.stdout
    assert "received signal" not in result.stdout and "has plain guards from now on" in result.stderr
