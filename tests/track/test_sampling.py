"""A default run puts a few packets from each place on pages, and so names the guilty line at once."""

import shutil

import pytest

from support import (ABORTED, LIBRARY, answers, compile_program, kinds_and_lines, marker_line, read_json,
                     read_summary, run_case, run_command, run_script)

SOURCE = "faults/sampled.c"
steps = pytest.mark.native("only x86-64 can step over an instruction")
both_means = pytest.mark.parametrize("disable", ["", "guard-regions"], ids=["best", "mprotect"])


def caught(kind, marker):
    return [(kind, marker_line(SOURCE, marker))]


def faults(*words, **options):
    return kinds_and_lines(run_case(SOURCE, *words, leaks="off", **options)[1])


@both_means
@pytest.mark.parametrize("size", [8, 5000, 100_000, 40_000_000])
def test_a_read_after_free_gets_its_line(size, disable):
    assert faults("read_freed", size, disable=disable) == caught("use-after-free", "READ_FREED")


def test_off_sees_no_read():
    assert faults("read_freed", 8, sample="off") == []


@pytest.mark.parametrize("size", [0, 16, 4096, 1 << 20])
def test_a_trapped_write_is_a_failed_guard_with_its_line(size):
    result, findings = run_case(SOURCE, "write_past_end", size)
    assert (result.status, kinds_and_lines(findings)) == (ABORTED, caught("high-guard", "WRITE"))
    assert findings[0][
        "exact"] and f"high guard failed at {findings[0]['packet']['address']}, " in result.stderr


@steps
def test_an_update_is_told_as_a_write_though_it_begins_with_a_read():
    assert faults("count_past_end") == caught("high-guard", "UPDATE")


def test_no_guard_pattern_absorbs_an_addition():
    for number in range(32):
        kinds = [kind for kind, _ in faults("add_past_end", number, sample="off", on_error="continue")]
        assert kinds == ["high-guard"] * 2, number


def test_some_later_packet_of_a_place_has_its_page_before_it():
    assert faults("read_before_start") == caught("out-of-bounds", "BEFORE")


def test_a_new_site_gets_its_turn_after_a_million_long_lived_packets():
    assert faults("late_site") == caught("use-after-free", "READ_FREED")


def test_a_busy_site_is_sampled_for_as_long_as_it_runs():
    assert faults("hot_site") == caught("use-after-free", "HOT")


@both_means
def test_the_program_goes_on_after_a_trap_if_told_to(disable):
    result, findings = run_case(SOURCE, "go_on", on_error="continue", disable=disable)
    assert (result.status, result.stdout) == (0, "done\n")
    assert kinds_and_lines(findings) == caught("use-after-free", "READ_FREED") + caught("high-guard", "WRITE")


def test_a_thread_that_blocks_traps_past_our_wrappers_gets_guards():
    assert [kind for kind, _ in faults("overflow_while_deaf")] == ["high-guard"]


@pytest.mark.parametrize("by_stat, kind", [(0, "out-of-bounds"), (1, "high-guard")], ids=["read", "stat"])
def test_an_overflow_by_the_kernel_is_not_turned_into_an_error(by_stat, kind):
    assert faults("kernel_overflows", by_stat)[0][0] == kind


@pytest.mark.parametrize("case", ["read_under_handler", "read_when_locked", "read_in_child",
                                  "read_without_cycle_counter"])
def test_it_works_whatever_else_the_program_does(case):
    assert faults(case, 8) == caught("use-after-free", "READ_FREED")


def test_mprotect_stays_far_below_the_limit_on_mappings():
    result, _ = run_case(SOURCE, "count_mappings", sample="100%", disable="guard-regions", leaks="off")
    assert 1000 < answers(result)[0] < 25_000


@pytest.mark.native("strace would follow the emulator")
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_slow_system_calls_do_not_pay_for_more_samples():
    result = run_command(["strace", "-o", "calls", "-E", f"LD_PRELOAD={LIBRARY}", compile_program(SOURCE),
                          "come_and_go"], {"CKALLOC_SAMPLE": "20%", "CKALLOC_JSON": "findings"})
    if "PTRACE" in result.stderr:
        pytest.skip("ptrace is not allowed here")
    [summary] = read_json("findings")
    assert 1000 < summary["packets_sampled"] < 30_000


def test_a_small_program_has_its_packets_on_pages_and_says_so():
    result = run_script("malloc 0 10; free 0;" * 100, json="findings")
    summary = read_summary("findings", result.pid)
    assert (summary["places"], summary["places_sampled"]) == (1, 1) and summary["packets_sampled"] >= 90
    assert all(address % 16 == 0 for address in answers(result))
