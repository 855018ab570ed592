"""PAGES puts packets against inaccessible pages, within its limits and without harm to correct programs."""

import mmap
import os
from pathlib import Path

import pytest

from support import (ABORTED, EMULATOR, compile_program, header_field, line_in, marker_line, read_findings,
                     read_messages, run)
from test_hazards import HAZARDS, all_hazards, run_hazard
from test_watch import EVERY_SIZE, SIZES, STRAY, essence, stray

MANY = "watch/many.c"

both_means = pytest.mark.parametrize("disable", ["", "guard-regions"], ids=["best", "mprotect"])


def has_guard_regions():
    install = 102
    with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
        try:
            page.madvise(install)
        except OSError:
            return False
    return not EMULATOR


def many(count, size, *victim, **options):
    """The result, and the numbers of the packets that got pages."""
    result = run(compile_program(MANY), [count, size, *victim], pages="high", json="findings", **options)
    return result, [int(line) for line in result.stdout.splitlines()]


@both_means
@pytest.mark.parametrize("action, side, kind, offset", [
    ("beyond", "high", "out-of-bounds", lambda size: -(-size // 16) * 16),
    ("before", "low", "out-of-bounds", lambda size: -1),
    ("stale", "high", "use-after-free", lambda size: max(size - 1, 0)),
    ("stale", "low", "use-after-free", lambda size: max(size - 1, 0))])
def test_catches_reads_for_many_sizes(action, side, kind, offset, disable):
    sizes = [0, 1, 15, 16, 17, *SIZES[-5:]]
    run(compile_program(EVERY_SIZE), [action, *sizes], pages=side, disable=disable, json="findings", depth=1)
    line = marker_line(EVERY_SIZE, action.upper())
    assert [(finding["packet"]["size"], *essence(finding)) for finding in read_findings("findings")] == [
        (size, kind, True, offset(size), line) for size in sizes]


@pytest.mark.native("needs the kind of access")
@pytest.mark.parametrize("setting", ["plain", "blocked-thread", "handler", "small-stack"])
@pytest.mark.parametrize("access", ["read", "write"])
def test_gives_a_full_report(setting, access):
    result, [finding] = stray(access, 32, 32, setting=setting, watch="", pages="high")
    assert (result.status, result.stdout, finding["access"]) == (ABORTED, "", access)
    assert f"out-of-bounds {access} at" in result.stderr and "packet #1 (32 bytes)" in result.stderr
    assert finding["site"]["line"] == marker_line(STRAY, access.upper())
    assert line_in(STRAY, finding["stacks"]["allocated"]) == marker_line(STRAY, "ALLOCATED")


@pytest.mark.parametrize("side, offset, kind", [("high", 17, "high-guard"), ("high", 31, "high-guard"),
                                                ("high", -1, "low-guard"), ("low", 17, "high-guard")])
def test_padding_is_guarded_by_pattern(side, offset, kind):
    _, [finding] = stray("write", 17, offset, watch="", pages=side)
    assert essence(finding) == (kind, False, offset, marker_line(STRAY, "FOUND"))


@both_means
@pytest.mark.parametrize("action", ["read", "write", "memset", "freed-read", "freed-write"])
def test_continues_after_one_report(action, disable):
    result, findings = stray(action, 32, 32, watch="", pages="high", on_error="continue", disable=disable)
    assert (result.status, result.stdout, len(findings)) == (0, "after\n", 1), result.stderr


@pytest.mark.parametrize("terms, numbers", [
    ("", range(1, 21)), ("size=32", range(1, 21, 2)), ("size=33-64", range(2, 21, 2)), ("size=1-31", []),
    ("number=5-8", range(5, 9)), ("number=7", [7]), ("every=5", [5, 10, 15, 20]),
    ("site=many.c", range(1, 21)), ("site=any.c", []),
    (f"site=many.c:{marker_line(MANY, 'ODD')}", range(1, 21, 2)),
    (f"site=watch/many.c:{marker_line(MANY, 'EVEN')}", range(2, 21, 2)),
    (f"size=16-64,number=5-16,site=many.c:{marker_line(MANY, 'EVEN')},every=2", [8, 12, 16])])
def test_pages_for_chooses_packets(terms, numbers):
    result, fenced = many(20, 32, pages_for=terms)
    assert (result.status, result.stderr, fenced) == (0, "", list(numbers))


def test_pages_for_a_stack():
    many(20, 32, 2)
    [finding] = read_findings("findings")
    assert many(20, 32, pages_for="stack=" + finding["packet"]["stack_hash"])[1] == list(range(2, 21, 2))


def test_sampling_takes_one_in_n():
    result, fenced = many(100_000, 32, pages_for="every=1000")
    assert result.stderr == "" and {*range(1000, 100_001, 1000)} <= {*fenced}
    assert many(100_000, 32, 99_000, pages_for="every=1000")[0].status == ABORTED
    assert read_findings("findings")[0]["exact"]


@pytest.mark.skipif(not has_guard_regions(), reason="needs guard regions, from Linux 6.13")
@pytest.mark.skipif(os.sysconf("SC_AVPHYS_PAGES") < 300_000, reason="needs a free page for each packet")
def test_200_000_live_packets():
    _, fenced = many(200_000, 32, 200_000)
    assert len(fenced) == 200_000
    assert [essence(finding) for finding in read_findings("findings")] == [
        ("out-of-bounds", True, 64, marker_line(MANY, "GUILTY"))]


@pytest.mark.native("the emulator needs mappings of its own")
def test_near_the_mapping_limit_says_so_once_and_keeps_plain_guards():
    limit = int(Path("/proc/sys/vm/max_map_count").read_text())
    if limit > 100_000:
        pytest.skip("the limit on mappings is out of reach")
    result, fenced = many(limit, 32, limit, disable="guard-regions")
    [finding] = read_findings("findings")
    assert result.stderr.count("vm.max_map_count") == 1 and limit // 4 < len(fenced) < limit // 2
    assert (finding["kind"], finding["packet"]["number"]) == ("high-guard", limit)


def test_over_the_budget_says_so_once_and_keeps_plain_guards():
    result, fenced = many(30, 32, 30, pages_budget=10 * mmap.PAGESIZE)
    assert result.stderr.count("CKALLOC_PAGES_BUDGET is used up: from packet #11 on") == 1
    assert fenced == list(range(1, 11)) and read_findings("findings")[0]["kind"] == "high-guard"


@pytest.mark.native("the emulator does not lock memory")
def test_works_in_a_program_that_locks_its_memory():
    result, fenced = many(20, 32, 20, env={"LOCK_MEMORY": 1})
    assert fenced == list(range(1, 21)), result.stderr
    assert read_findings("findings")[0]["exact"]


@pytest.mark.parametrize("options", [
    "pages=high", pytest.param("pages=low disable=guard-regions", marks=pytest.mark.native("too slow")),
    pytest.param("watch=2", marks=pytest.mark.native("needs single steps"))])
@pytest.mark.parametrize("name", all_hazards())
def test_correct_programs_stay_silent(name, options):
    if EMULATOR and name == "bounds_stop_early.c":
        pytest.skip("the emulator wants all of a read's buffer to be writable, however little arrives")
    result = run_hazard(name, options=options)
    allowed = ["watching packet", "cannot watch", "cannot single-step", "have plain guards",
               header_field(HAZARDS / name, "notice")]
    assert [message for message in read_messages(result.stderr)
            if not any(part and part in message for part in allowed)] == []
    assert result.status == 0, result.stdout
