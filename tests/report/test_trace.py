"""Trace lines, packet numbers and the thresholds that count them."""

import re
import shutil
import signal
from pathlib import Path

import pytest

from support import (ABORTED, PROGRAMS, answers, compile_program, marker_line, read_findings, read_messages,
                     read_trace, run, run_in_gdb, run_script)

SEQUENCE = "options/sequence.c"
# Word, packet number, size and marker of each line that the sequence must give.
EVENTS = [("ckalloc", 1, 10, "MALLOC"), ("ckalloc", 2, 20, "CALLOC"), ("ckalloc", 3, 30, "REALLOC"),
          ("ckfree", 1, 10, "REALLOC"), ("ckalloc", 4, 5, "STRDUP"), ("ckfree", 2, 20, "FREE_SECOND"),
          ("ckfree", 3, 30, "FREE_GROWN"), ("ckalloc", 5, 7, "ALIGNED")]


def expected_lines(result, full=False):
    addresses = [address.removeprefix("0x") for address in result.stdout.split()]
    return [f"{word} {addresses[number - 1]} {size} sequence.c {marker_line(SEQUENCE, marker)}"
            + (f" #{number} {result.pid} {result.pid}" if full else "")
            for word, number, size, marker in EVENTS]


@pytest.mark.parametrize("mode", ["on", "full"])
def test_each_allocation_and_free_has_its_line(mode):
    result = run(compile_program(SEQUENCE), trace=mode)
    assert result.stderr.splitlines() == expected_lines(result, full=mode == "full")


def test_tracing_starts_with_the_line_of_the_chosen_allocation():
    result = run(compile_program(SEQUENCE), trace_on_at_malloc=3)
    notice = f"=={result.pid}== reached malloc trace enable point (3)"
    assert result.stderr.splitlines() == [notice, *expected_lines(result)[2:]]


def test_a_threshold_that_is_never_reached_prints_nothing():
    result = run(compile_program(SEQUENCE), trace_on_at_malloc=6, break_on_malloc=6, fail_on_malloc=6)
    assert (result.status, result.stderr) == (0, "")


def test_lines_are_out_before_the_call_returns():
    result = run_script(f"malloc 0 11; free 0; raise {signal.SIGKILL:d}", trace="on", log="log")
    assert result.status == -signal.SIGKILL
    assert [line.word for line in read_trace(Path("log").read_text())] == ["ckalloc", "ckfree"]


def test_the_runtime_is_charged_to_the_code_that_called_it():
    source = "options/runtime_sites.cpp"
    trace = read_trace(run(compile_program(source), trace="on", leaks="off").stderr)
    sites = {(line.word, line.line) for line in trace if line.file == "runtime_sites.cpp"}
    for marker in ("FOPEN", "ASPRINTF", "IN_LIBSTDCXX", "NEW"):
        assert ("ckalloc", marker_line(source, marker)) in sites, marker
    assert ("ckfree", marker_line(source, "FCLOSE")) in sites


def test_without_debug_info_the_site_is_a_module_and_offset():
    trace = read_trace(run(compile_program(SEQUENCE, "-s"), trace="on").stderr)
    assert len(trace) == len(EVENTS)
    assert all(re.fullmatch(r"sequence\+0x[0-9a-f]+", line.file) and line.line == 0 for line in trace)


@pytest.mark.parametrize("flags", [[], ["-s"]], ids=["file", "module"])
def test_blanks_and_control_characters_in_a_name_are_escaped(flags):
    source = shutil.copy(PROGRAMS / SEQUENCE, Path.cwd() / "odd name\t.c")
    result = run(compile_program(source, "-I", PROGRAMS / "options", *flags), trace="on")
    lines = result.stderr.splitlines()
    assert [len(line.split()) for line in lines] == [5] * len(EVENTS)
    assert all(re.match(r"odd\\\w+name\\", line.split()[3]) for line in lines)


@pytest.mark.parametrize("options", [
    "trace=on", "validate=on", "depth=1 check_calls=off quarantine=0 init=off", "depth=64 skip=main",
    "pages=high", "guard_size=1k", "watch=2", "limit=1G",
    pytest.param("control=on", marks=pytest.mark.native("the emulator's own thread cannot be stopped")),
    "info=on onexit=packets log=log leaks=all"])
def test_a_packet_has_the_same_number_whichever_options_are_on(options):
    program = compile_program("options/runtime_sites.cpp")
    run(program, json="plain")
    run(program, json="changed", options=options)
    plain, changed = ([leak["packet"]["number"] for leak in read_findings(path) if leak["leak"] == "direct"]
                      for path in ("plain", "changed"))
    assert len(plain) == 1 and changed == plain


@pytest.mark.parametrize("options, finder", [
    ({}, "exit"), ({"validate": "on"}, 2), ({"validate_on_at_malloc": 5}, 5), ({"validate_every": 4}, 4)])
def test_validation_finds_damage_at_the_chosen_allocation(options, finder):
    result = run_script("malloc 0 10; flip 0 10 1;" + "malloc 1 10; free 1;" * 6, json="findings", **options)
    [finding] = read_findings("findings")
    assert (result.status, finding["kind"], finding["packet"]["number"]) == (ABORTED, "high-guard", 1)
    # Two commands come before each allocation from the second on.
    assert len(answers(result)) == (14 if finder == "exit" else 2 * (finder - 1))


def test_validation_also_runs_at_a_free():
    result = run_script("malloc 0 10; malloc 1 10; flip 0 -1 1; free 1", validate="on", json="findings")
    [finding] = read_findings("findings")
    assert (finding["kind"], finding["call"], len(answers(result))) == ("low-guard", "free", 3)


@pytest.mark.parametrize("prelude", ["peek 0 0", f"block {signal.SIGINT:d}"], ids=["plain", "blocked"])
def test_break_raises_sigint_inside_the_allocation(prelude):
    result = run_script(f"malloc 0 10; {prelude}; malloc 1 10; malloc 2 10", break_on_malloc=2)
    assert (result.status, len(answers(result))) == (-signal.SIGINT, 2)
    first, second, *_ = read_messages(result.stderr)
    assert first == "reached malloc break limit (2)" and "debugger" in second


@pytest.mark.native("gdb cannot attach")
def test_gdb_stops_at_the_allocating_line_and_continues():
    output = run_in_gdb(compile_program(SEQUENCE), ["run", "backtrace", "continue"], break_on_malloc=2).stdout
    assert "received signal SIGINT" in output
    assert re.search(rf"(?m)^#\d+ .* main .*sequence\.c:{marker_line(SEQUENCE, 'CALLOC')}$", output)
    assert "exited normally" in output
