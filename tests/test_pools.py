"""Valgrind's client requests are answered, and the pools that they describe are checked."""

import re
import shutil

import pytest

from support import (BUILD, compile_program, line_in, marker_line, read_findings, read_summary, run,
                     run_command)

pytestmark = [pytest.mark.native("only x86-64 code is rewritten"),
              pytest.mark.skipif(not shutil.which("valgrind"), reason="needs Valgrind's headers")]

STAND_IN = BUILD / "ckalloc-valgrind"
CACHE = {"XDG_CACHE_HOME": BUILD / "test-cache"}
MISUSE = "pools/misuse.c"
KINDS = {"overflow": "high-guard", "underflow": "out-of-bounds", "read_returned": "use-after-free",
         "copy_over": "out-of-bounds", "measure_returned": "use-after-free", "receive_over": "out-of-bounds",
         "double_return": "double-free", "stranger": "invalid-free", "no_pool": "invalid-free",
         "after_destroy": "use-after-free", "after_trim": "high-guard", "never_handed_out": "out-of-bounds",
         "one_closed_member": "out-of-bounds", "checked": "out-of-bounds", "shrunk_block": "high-guard",
         "block_in_returned_item": "double-free"}


def check(source, *words, flags=(), **options):
    result = run(compile_program(source, *flags), words, env=CACHE, check_accesses="on", json="findings",
                 on_error="continue", **options)
    return result, read_findings("findings")


def stand_in(*words):
    return run_command([STAND_IN, *words], CACHE)


@pytest.mark.parametrize("memory", ["heap", "mapping", "data"])
@pytest.mark.parametrize("misuse", KINDS)
def test_a_misuse_is_reported_at_its_line(misuse, memory):
    result, [finding] = check(MISUSE, misuse, memory, leaks="off")
    assert (result.status, result.stdout) == (0, "1\n")
    assert (finding["kind"], finding["site"]["line"]) == (KINDS[misuse], marker_line(MISUSE, misuse))


def test_an_item_is_reported_with_its_stacks():
    _, [finding] = check(MISUSE, "read_returned", "heap", leaks="off")
    assert finding["detail"].startswith("pool item #1 (21 bytes) was read at offset 8 after it was freed")
    assert [line_in(MISUSE, finding["stacks"][name]) for name in ("allocated", "freed")] == [
        marker_line(MISUSE, "ALLOCATED"), marker_line(MISUSE, "FREED")]


@pytest.mark.parametrize("misuse", ["overflow", "read_returned", "double_return", "checked", "nothing"])
def test_the_stand_in_words_it_as_valgrind_does(misuse):
    command = ["-q", "--error-exitcode=9", compile_program(MISUSE), misuse, "mapping"]
    ours, theirs = [(result.status, re.findall(r"== (\w.*)\n.* at 0x\w+: (.*)", result.stderr))
                    for result in (stand_in(*command), run_command(["valgrind", *command]))]
    assert ours == theirs


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_closing_changes_no_data_and_accuses_nobody(level):
    result = stand_in("-q", "--leak-check=full", compile_program("pools/correct.c", level))
    assert (result.status, result.stdout, result.stderr) == (0, "done\n", "")


def test_without_rewriting_a_request_does_nothing():
    assert run(compile_program(MISUSE), ["overflow", "heap"]).stdout == "0\n"


def test_leak_checks_count_as_valgrinds_do():
    command = ["--leak-check=full", compile_program("pools/harness.c")]
    ours, theirs = stand_in(*command), run_command(["valgrind", *command])
    assert ours.stdout == theirs.stdout
    assert ours.stdout.splitlines()[3] == "1055/4 48/1 0/0 0/0 1"
    without_changes = re.sub(r" \([-+]\d+\)", "", theirs.stderr)
    for pattern in (r"ly lost: .*", r"ERROR SUMMARY: \d+", r"(?m)(?<=\d\*\* ).*$"):
        assert re.findall(pattern, ours.stderr) == re.findall(pattern, without_changes) != []
    assert ours.stderr.count("their default value: VALGRIND_DISCARD_TRANSLATIONS\n") == 1


def test_a_lost_item_is_a_leak_with_its_stack():
    result, findings = check("pools/harness.c", leaks="on")
    items = [finding for finding in findings if finding["packet"]["allocator"] == "VALGRIND_MALLOCLIKE_BLOCK"]
    line = marker_line("pools/harness.c", "ALLOCATED")
    assert [(item["leak"], item["bytes"], item["site"]["line"]) for item in items] == [
        ("direct", 16, line), ("indirect", 32, line)]
    assert read_summary("findings", result.pid)["unanswered_requests"] == ["VALGRIND_DISCARD_TRANSLATIONS"]
