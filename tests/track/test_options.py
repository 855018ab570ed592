"""What the options do to packets, to the program's allocations, and after a fault."""

import errno
import re
import signal

import pytest

from support import (ABORTED, answers, compile_program, line_in, load_bug, marker_line, read_findings,
                     read_summary, run, run_in_gdb, run_script)

OVERFLOW = "malloc 0 10; flip 0 10 1; free 0;"
LEAK = "malloc 0 10; forget 0;"
NO_MEMORY = -errno.ENOMEM


def successes(result):
    assert all(answer >= 0 or answer == NO_MEMORY for answer in answers(result))
    return [answer != NO_MEMORY for answer in answers(result)]


@pytest.mark.parametrize("options, offset", [
    ("", 32 + 7), ("", -8), ("guard_size=1", 32), ("guard_size=1", -1), ("guard_size=100", 32 + 99),
    ("guard_size=100", -100), ("high_guard_size=64k", 32 + 65535), ("low_guard_size=64k", -65536),
    ("guard_size=1 low_guard_size=300", -300)])
def test_the_farthest_guard_byte_is_checked_and_shown(options, offset):
    result = run_script(f"malloc 0 32; flip 0 {offset} 0x55; free 0", options=options, json="findings",
                        sample="off")
    address, value = answers(result)
    [finding] = read_findings("findings")
    assert address % 16 == 0 and finding["damage"] == [{"offset": offset, "value": value}]
    side, index = ("low", offset) if offset < 0 else ("high", offset - 32)
    assert f"{side} guard byte {index} is 0x{value:02x}" in result.stderr


def test_padding_is_guard_too():
    run_script("malloc 0 1; flip 0 1 1", json="first")
    last = read_findings("first")[0]["packet"]["high_guard"]
    run_script(f"malloc 0 1; flip 0 {last} 1", json="last")
    assert last > 8 and read_findings("last")[0]["offset"] == last


def test_guard_bytes_are_not_text_and_differ_between_packets():
    offsets = [*range(-8, 0), *range(16, 24)]
    script = "".join(f"malloc {slot} 16;" for slot in range(50))
    script += "".join(f"peek {slot} {offset};" for slot in range(50) for offset in offsets)
    values = answers(run_script(script, sample="off"))[50:]
    assert len(values) == 50 * 16 and all(0x80 <= value < 0xff for value in values)
    guards = [values[start:start + 16] for start in range(0, len(values), 16)]
    assert all(one[:8] != other[:8] and one[8:] != other[8:] for one, other in zip(guards, guards[1:]))


def test_init_fills_new_packets_and_what_realloc_adds():
    script = "malloc 0 100; malloc 1 10; realloc 1 100; calloc 2 100;"
    script += "peek 0 0; peek 0 99; peek 1 99; peek 2 99"
    *_, first, last, added, zeroed = answers(run_script(script))
    assert first == last == added != 0 and zeroed == 0
    assert answers(run_script(script, init="off"))[-3] != last


def test_quarantine_holds_back_as_much_as_it_is_told():
    script = "malloc 0 1000; free 0;" * 3000
    assert len(set(answers(run_script(script, quarantine="8M"))[::2])) == 3000
    assert len(set(answers(run_script(script, quarantine=0))[::2])) < 100


def test_without_call_checks_the_guard_still_finds_an_overflow():
    run(load_bug("call_strcpy").build(), check_calls="off", json="findings")
    [finding] = read_findings("findings")
    assert (finding["kind"], finding["call"]) == ("high-guard", "free")


@pytest.mark.parametrize("script, options, status", [
    (OVERFLOW, "", ABORTED),
    (OVERFLOW, "on_error=exit", 1),
    (OVERFLOW, "on_error=exit exit_code=9", 9),
    (OVERFLOW + "exit 3", "on_error=continue", 3),
    (OVERFLOW + "exit 3", "on_error=continue exit_code=9", 9),
    ("malloc 0 10; flip 0 10 1", "on_error=exit", 1),
    (f"block {signal.SIGABRT:d};" + OVERFLOW, "", ABORTED),
    (LEAK + "exit 3", "", 3),
    (LEAK, "on_error=exit", 0),
    (LEAK, "exit_code=9", 9),
    (LEAK, "exit_code=9 leaks=off", 0),
    ("malloc 0 10; exit 3", "exit_code=9 leaks=all", 3),
    ("malloc 0 10", "exit_code=9 fail_on_malloc=1", 0),
])
def test_exit_status(script, options, status):
    assert run_script(script, options=options).status == status


def test_exit_code_does_not_cost_buffered_output():
    result = run(load_bug("leak_on_exception").build(), exit_code=9)
    assert (result.status, result.stdout) == (9, "refused\n")


def test_continue_reports_each_distinct_fault_once():
    result = run(compile_program("options/repeated_faults.c"), on_error="continue", json="findings")
    assert (result.status, result.stdout) == (0, "finished\n")
    assert [finding["kind"] for finding in read_findings("findings")] == ["double-free", "high-guard"]
    assert read_summary("findings", result.pid)["faults"] == 2


@pytest.mark.native("gdb cannot attach")
def test_break_stops_gdb_at_the_fault_and_continues():
    bug = load_bug("free_twice")
    output = run_in_gdb(bug.build(), ["run", "backtrace", "continue"], on_error="break").stdout
    assert re.search(rf"(?m)^#\d+ .* main .*free_twice\.c:{bug.line('FOUND')}$", output)
    assert "exited normally" in output


@pytest.mark.parametrize("number", [signal.SIGABRT, signal.SIGTERM])
def test_a_signal_that_the_program_sends_itself_gets_no_report(number):
    result = run_script(f"malloc 0 10; raise {number:d}")
    assert (result.status, result.stderr) == (-number, "")


@pytest.mark.parametrize("call", ["malloc 1 50", "calloc 1 50", "realloc 0 50", "memalign 1 50 64"])
def test_an_injected_failure_happens_once_and_harms_nothing(call):
    script = f"malloc 0 10; fill 0 10 7; {call}; verify 0 10 7; {call}"
    result = run_script(script, fail_on_malloc=2, json="findings")
    assert successes(result) == [True, True, False, True, True]
    assert [(failure["kind"], failure["bytes"]) for failure in read_findings("findings")] == [
        ("injected-failure", 50)]
    assert read_summary("findings", result.pid)["total_mallocs"] == 2


def test_an_injected_failure_logs_its_stack():
    result = run_script("malloc 0 10", fail_on_malloc=1, json="findings")
    line = marker_line("options/script.c", "MALLOC")
    assert line_in("script.c", read_findings("findings")[0]["stacks"]["found"]) == line
    assert f"script.c:{line}" in result.stderr


def test_failures_can_go_on_from_a_number():
    assert successes(run_script("malloc 0 1;" * 5, fail_on_malloc="3+")) == [True, True, False, False, False]


def test_limit_counts_live_requested_bytes():
    script = "malloc 0 600; malloc 1 401; malloc 1 400; malloc 2 1; free 0; realloc 1 1001; realloc 1 1000"
    assert successes(run_script(script, limit=1000)) == [True, False, True, False, True, False, True]


@pytest.mark.parametrize("only", ["script", "other,scr*", "s?ript"])
def test_only_tracks_the_named_programs(only):
    assert run_script(OVERFLOW, only=only).status == ABORTED


def test_only_leaves_other_programs_silently_to_the_next_allocator(tmp_path):
    result = run(compile_program("hazards/contract_every_function.c"), only="contract,script", trace="on",
                 info="on", json="findings", onexit="packets")
    assert (result.status, result.stdout, result.stderr) == (0, "", "")
    assert list(tmp_path.iterdir()) == []
