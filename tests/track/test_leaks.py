"""The leak report: its groups, their order and the totals."""

import re

import pytest

from support import compile_program, marker_line, read_findings, read_summary, run, run_case, run_script

SOURCE = "options/leaks.c"
LOST = [("direct", 1000, 1, "LARGE"), ("direct", 30, 3, "SMALL"), ("direct", 16, 1, "ROOT"),
        ("indirect", 400, 2, "LEAF")]


def groups(path):
    return [(leak["leak"], leak["bytes"], leak["packets"], leak["site"]["line"])
            for leak in read_findings(path)]


def with_lines(expected):
    return [(*totals, marker_line(SOURCE, marker)) for *totals, marker in expected]


@pytest.mark.parametrize("options", ["", "quarantine=0", "pages=high", "pages=low", "disable=pagemap"])
def test_leaks_are_grouped_by_stack_largest_first_and_direct_ones_apart(options):
    result = run(compile_program(SOURCE), json="findings", options=options)
    assert result.status == 0 and groups("findings") == with_lines(LOST)


def test_the_text_has_the_same_order_and_a_total():
    result = run(compile_program(SOURCE), json="findings")
    positions = [result.stderr.index(f"leaks.c:{line}\n") for *_, line in with_lines(LOST)]
    assert positions == sorted(positions)
    assert re.search(r"\b1,?446 bytes", result.stderr[positions[-1]:])
    summary = read_summary("findings", result.pid)
    assert (summary["leaked_bytes"], summary["leaked_packets"], summary["faults"]) == (1446, 7, 0)


def test_a_group_names_its_oldest_packet():
    run(compile_program(SOURCE), json="findings")
    assert [leak["packet"]["number"] for leak in read_findings("findings")] == [4, 1, 5, 6]


def test_all_adds_reachable_packets_but_does_not_count_them():
    result = run(compile_program(SOURCE), json="findings", leaks="all")
    assert groups("findings") == with_lines([*LOST, ("reachable", 77, 1, "KEPT")])
    assert read_summary("findings", result.pid)["leaked_bytes"] == 1446


def test_off_reports_none():
    result = run(compile_program(SOURCE), json="findings", leaks="off")
    assert (result.status, result.stderr, groups("findings")) == (0, "", [])


def test_guards_are_checked_at_exit_even_with_leaks_off():
    run_script("malloc 0 10; flip 0 10 1; forget 0", leaks="off", json="findings")
    assert [finding["kind"] for finding in read_findings("findings")] == ["high-guard"]


def test_a_thread_that_cannot_be_stopped_makes_leaks_only_possible():
    source = "options/unstoppable_thread.c"
    result = run(compile_program(source), json="findings", exit_code=9)
    assert groups("findings") == [("possible", 100, 1, marker_line(source, "LOST"))]
    assert result.status == 9 and "possibl" in result.stderr and "not checked" in result.stderr


@pytest.mark.native("its own thread cannot be stopped")
def test_the_stacks_of_finished_threads_hide_no_leak():
    source = "options/finished_threads.c"
    run(compile_program(source), json="findings")
    assert groups("findings") == [("direct", 240, 4, marker_line(source, "LOST"))]


@pytest.mark.native("its own thread cannot be stopped")
def test_each_of_a_crowd_of_threads_is_stopped_and_searched():
    source = "options/crowd_of_threads.c"
    run(compile_program(source), json="findings")
    assert groups("findings") == [("direct", 100, 1, marker_line(source, "LOST"))]


@pytest.mark.parametrize("place", [
    "packed", "sealed", "behind_large_packet",
    *(pytest.param(place, marks=pytest.mark.native("the kernel holds the emulator's pointers"))
      for place in ["signal_stacks", "epoll_data", "timer_value"])])
def test_a_hidden_pointer_keeps_its_packet_and_no_other(place):
    source = "leaks/hidden.c"
    run_case(source, place)
    assert groups("findings") == [("direct", 7, 1, marker_line(source, "LOST"))]


@pytest.mark.native("its own thread cannot be stopped")
@pytest.mark.parametrize("case", ["timed", "signalled 0", "signalled 1", "cancelled 0", "cancelled 1",
                                  "long_write", "slow_end"])
def test_a_scan_cuts_no_call_of_another_thread_short(case):
    result, findings = run_case("leaks/waiting.c", *case.split())
    assert (result.status, result.stdout, findings) == (0, "whole" * (case == "slow_end"), [])
