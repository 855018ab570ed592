"""Many threads, many packets, no memory and no symbolizer. Every run is bounded, and none is timed."""

import re
import shutil
import signal
from collections import Counter
from pathlib import Path

import pytest

from support import (ABORTED, COMMAND, LIBRARY, answers, compile_program, line_in, load_bug, marker_line,
                     read_findings, read_messages, read_summary, read_trace, run, run_case, text_stack)

THREADS = 64
measures_memory = pytest.mark.native("the memory measured would be the emulator's")


def run_cleanly(name, count, **options):
    """Returns the program's stdout and its summary."""
    result = run(compile_program(f"load/{name}.c"), [count], json="findings", **options)
    assert (result.status, result.stderr) == (0, ""), result.stdout
    return result.stdout, read_summary("findings", result.pid)


@pytest.mark.native("too many threads to emulate in good time")
def test_totals_are_exact_after_threads_trade_packets_and_fork():
    _, idle = run_cleanly("trading_threads", 0)
    _, busy = run_cleanly("trading_threads", 20_000)
    counters = ("total_mallocs", "total_frees", "current_packets", "current_bytes")
    added = [busy[name] - idle[name] for name in counters]
    assert added == [THREADS * 20_000, THREADS * 20_000, 0, 0]


@pytest.mark.parametrize("call", ["free", "realloc"])
@pytest.mark.parametrize("size, options", [(40, {}), (2000, {}), (100_000, {}), (300_000, {}),
                                           (40, {"pages": "high"}), (40, {"guard_size": 64})])
def test_of_two_frees_at_the_same_instant_one_is_a_double_free(size, options, call):
    def counts_after(rounds):
        result = run(compile_program("load/racing_frees.c"), [rounds, size, call], on_error="continue",
                     json=f"findings{rounds}", **options)
        assert result.status == 0, result.stderr
        summary = read_summary(f"findings{rounds}", result.pid)
        return Counter({name: summary[name] for name in ("total_mallocs", "total_frees", "current_packets",
                                                         "current_bytes")})

    # A repeated fault is reported once, so the counters must show that no second free went through.
    added = counts_after(400)
    added.subtract(counts_after(0))
    assert (added["current_packets"], added["current_bytes"]) == (0, 0)
    assert added["total_frees"] == added["total_mallocs"]
    # Of two threads, only the one that comes first may resize the packet.
    assert 400 <= added["total_mallocs"] <= (400 if call == "free" else 800)
    assert read_findings("findings0") == []
    assert {finding["kind"] for finding in read_findings("findings400")} == {"double-free"}


@pytest.mark.native("too many threads to emulate in good time")
def test_trace_lines_of_many_threads_are_whole_and_add_up():
    result = run(compile_program("load/trading_threads.c"), [500], trace="full", json="findings")
    assert (result.status, read_messages(result.stderr)) == (0, [])
    summary = read_summary("findings", result.pid)
    trace = read_trace(result.stderr)
    assert len({line.pid for line in trace}) == 1 + THREADS
    allocated, freed = (Counter((line.number, line.address, line.size) for line in trace
                                if line.pid == result.pid and line.word == word)
                        for word in ("ckalloc", "ckfree"))
    assert len({number for number, _, _ in allocated}) == sum(allocated.values()) == summary["total_mallocs"]
    assert sum(freed.values()) == summary["total_frees"] and not freed - allocated


@measures_memory
def test_a_thread_costs_little_memory():
    output, _ = run_cleanly("waiting_threads", 1000, leaks="off")
    assert int(output) < 1000 * 190


@measures_memory
@pytest.mark.parametrize("name, count", [("steady_allocations", 100_000_000), ("short_threads", 50_000)])
def test_memory_stays_flat(name, count):
    output, summary = run_cleanly(name, count)
    peaks = [int(kilobytes) for kilobytes in output.split()]
    assert summary["total_mallocs"] >= count
    assert peaks[-1] <= peaks[1] + 4096, peaks


@measures_memory
def test_ten_million_live_packets_cost_no_more_each_than_one_million():
    bytes_each = []
    for count in (1_000_000, 10_000_000):
        output, summary = run_cleanly("long_list", count)
        assert summary["current_packets"] >= count
        bytes_each.append(int(output) * 1024 / count)
    assert bytes_each[1] <= 1.1 * bytes_each[0] and bytes_each[1] < 80


@measures_memory
@pytest.mark.skipif(not Path("/sys/kernel/mm/transparent_hugepage").exists(), reason="no huge pages here")
@pytest.mark.parametrize("megabytes, options, is_advised",
                         [(3, {}, False), (8, {}, True), (100, {"disable": "huge-pages"}, False)])
def test_a_small_heap_asks_for_no_huge_pages(megabytes, options, is_advised):
    flags = run_cleanly("huge_pages", megabytes, sample="off", **options)[0].split()
    assert "wr" in flags and ("hg" in flags) == is_advised


@pytest.mark.native("the emulator needs the address space for itself")
@pytest.mark.parametrize("kilobytes", [0, 300, 1500, 5000, 9000, 30_000])
def test_when_bookkeeping_runs_out_the_program_gets_null_and_recovers(kilobytes):
    result = run(compile_program("load/exhausted_memory.c"), [kilobytes], depth=32)
    assert (result.status, result.stdout) == (0, "recovered\n"), result.stderr
    assert len(read_messages(result.stderr)) <= 1


def test_a_megabyte_overflow_is_blamed_on_the_packet_it_started_from():
    source = "load/long_overflow.c"
    result = run(compile_program(source), json="findings", sample="off")
    assert result.status == ABORTED, result.stdout
    [finding] = read_findings("findings")
    assert (finding["kind"], finding["packet"]["address"]) == ("high-guard", result.stdout.strip())
    assert line_in(source, finding["stacks"]["found"]) == marker_line(source, "FOUND")
    assert len(result.stderr.splitlines()) < 40


BROKEN_SYMBOLIZERS = {
    "missing": None,
    "killed at once": "kill -KILL $$",
    "killed in an answer": "read request; printf 'half\\tan ans'; kill -KILL $$",
    "stuck": "while read request; do :; done",
}


def library_beside(script):
    """A copy of the library that finds this shell script as its symbolizer."""
    if script:
        Path(COMMAND.name).write_text(f"#!/bin/sh\n{script}\n")
        Path(COMMAND.name).chmod(0o700)
    return shutil.copy(LIBRARY, Path.cwd())


@pytest.mark.parametrize("script", BROKEN_SYMBOLIZERS.values(), ids=BROKEN_SYMBOLIZERS.keys())
def test_a_broken_symbolizer_costs_file_and_line_but_not_the_report(script):
    program = load_bug("guard_missing_terminator").build()
    result = run(program, preload=[library_beside(script)], json="findings")
    assert result.status == ABORTED and "high guard failed" in result.stderr
    assert [finding["kind"] for finding in read_findings("findings")] == ["high-guard"]
    for heading in ("found by", "allocated by"):
        assert re.search(r"guard_missing_terminator\+0x[0-9a-f]+", text_stack(result.stderr, heading)[0])
    assert sum("symboliz" in message for message in read_messages(result.stderr)) == 1


@pytest.mark.parametrize("ending", ["return", "_exit"])
@pytest.mark.parametrize("fault, status", [("overflow", ABORTED), ("crash", -signal.SIGSEGV)])
def test_no_thread_ends_the_process_while_a_fault_is_being_reported(fault, status, ending):
    slow = f"read request; : > '{Path.cwd()}/asked'; /bin/sleep 0.2; echo; while read request; do echo; done"
    result = run(compile_program("options/racing_ends.c"), [fault, ending], preload=[library_beside(slow)])
    assert result.status == status and "allocations so far" in result.stderr


@measures_memory
@pytest.mark.parametrize("keys, order", [(40, "keys-first"), (40, "allocates-first"), (1, "allocates-first")])
def test_memory_stays_flat_when_no_destructor_of_ours_runs(keys, order):
    result = run(compile_program("load/threads_with_keys.c"), [keys, order], quarantine="64k",
                 disable="huge-pages")
    assert (result.status, result.stderr) == (0, "")
    early, late = answers(result)
    assert late <= early + 4096


@pytest.mark.native("the emulator's pages are not the program's")
@pytest.mark.parametrize("in_child, forks_again", [(0, 0), (1, 0), (1, 1)])
def test_in_a_large_heap_damage_is_reported_by_the_side_of_a_fork_that_did_it(in_child, forks_again):
    result, findings = run_case("faults/forked.c", "overflow", in_child, forks_again, sample="off")
    assert [finding["kind"] for finding in findings] == ["high-guard"]
    assert result.stdout == ("child failed\n" if in_child else "child passed\n")
