"""Valgrind's client requests are answered, and the pools that they describe are checked."""

import re
import shutil
from pathlib import Path

import pytest

from support import (BUILD, compile_program, kinds_and_lines, line_in, marker_line, read_findings,
                     read_summary, run, run_command)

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


@pytest.mark.parametrize("misuse", ["overflow", "read_returned", "double_return", "no_pool", "checked",
                                    "nothing"])
def test_the_stand_in_words_it_as_valgrind_does(misuse):
    command = ["-q", "--error-exitcode=9", compile_program(MISUSE), misuse, "mapping"]
    ours, theirs = [(result.status, re.findall(r"== (\w.*)\n.* at 0x\w+: (.*)", result.stderr))
                    for result in (stand_in(*command), run_command(["valgrind", *command]))]
    assert ours == theirs


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_closing_changes_no_data_and_accuses_nobody(level):
    result = stand_in("-q", "--leak-check=full", compile_program("pools/correct.c", level),
                      compile_program("pools/plugin.c"))
    assert (result.status, result.stdout, result.stderr) == (0, "done\n", "")


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_unset_bytes_are_excused_and_checked_on_request(level):
    source = "pools/unset.c"
    result, findings = check(source, flags=[level], check_uninitialised="on")
    assert result.status == 0
    assert kinds_and_lines(findings) == [("uninitialised", marker_line(source, marker))
                                         for marker in ("BESIDE", "REVOKED", "CHECKED", "SHORT", "ITEM")]


@pytest.mark.parametrize("flags", [["-O0"], ["-O2"], ["-O2", "-no-pie", "-fcf-protection"]])
def test_a_malloc_in_the_program_is_diverted(flags):
    source = "pools/own_malloc.c"
    result, findings = check(source, flags=[*flags, "-Wl,--no-as-needed", "-lstdc++"])
    assert (result.status, result.stdout) == (0, "from libc, and 0 bytes from the program's own\n")
    assert kinds_and_lines(findings) == [("high-guard", marker_line(source, "OVERFLOW")),
                                         ("leak", marker_line(source, "LOST"))]


@pytest.mark.parametrize("kind, misuse, status", [
    ("User", "checked", 0), ("User", "underflow", 9), ("Mempool", "no_pool", 0), ("Addr1", "underflow", 0),
    ("Free", "stranger", 0)])
def test_an_entry_hides_what_it_does_for_valgrind(kind, misuse, status):
    Path("rules.supp").write_text(f"{{\nname\nMemcheck:{kind}\n...\nfun:main\n}}\n")
    command = ["-q", "--error-exitcode=9", "--suppressions=rules.supp", compile_program(MISUSE), misuse,
               "data"]
    assert [stand_in(*command).status, run_command(["valgrind", *command]).status] == [status, status]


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


@pytest.mark.parametrize("changes, errors", [("added", "1 1 2 0 "), ("changed", "1 1 2 0 "),
                                             ("new", "1 0 1 0 ")])
def test_a_leak_check_for_changes_reports_only_those(changes, errors):
    assert stand_in("-q", compile_program("pools/changes.c", "-O0"), changes).stdout == errors


def test_a_leak_entry_for_an_item_begins_at_the_macro():
    Path("rules.supp").write_text("{\nname\nMemcheck:Leak\nfun:take\nfun:keep_chain\n}\n")
    command = ["-q", "--suppressions=rules.supp", compile_program("pools/harness.c", "-O0")]
    ours, theirs = stand_in(*command).stdout, run_command(["valgrind", *command]).stdout
    assert ours.splitlines()[0] == theirs.splitlines()[0] == "0/0 0/0 1000/1 48/2 0"


def test_a_lost_item_is_a_leak_with_its_stack():
    result, findings = check("pools/harness.c", leaks="on")
    items = [finding for finding in findings if finding["packet"]["allocator"] == "VALGRIND_MALLOCLIKE_BLOCK"]
    line = marker_line("pools/harness.c", "ALLOCATED")
    assert [(item["leak"], item["bytes"], item["site"]["line"]) for item in items] == [
        ("direct", 16, line), ("indirect", 32, line)]
    assert read_summary("findings", result.pid)["unanswered_requests"] == ["VALGRIND_DISCARD_TRANSLATIONS"]
