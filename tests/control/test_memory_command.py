"""Every `memory` command and run-time option, through ck_memory."""

import errno
import re
import signal
from pathlib import Path

import pytest

from support import ABORTED, compile_program, marker_line, read_findings, read_messages, read_trace, run
from test_interface import INCLUDE, LINKED

COMMANDS = "memory/commands.c"
SITE = f"commands.c {marker_line(COMMANDS, 'MALLOC')}"


def obey(*words, leaks="off", **options):
    return run(compile_program(COMMANDS, INCLUDE, *LINKED), words, preload=(), leaks=leaks, **options)


def answer(*words, **options):
    result = obey(*words, **options)
    assert result.status == 0 and not re.search("=[^0]", result.stdout), result.stderr
    return read_messages(result.stderr)


def addresses(result):
    return [int(line, 16) for line in result.stdout.splitlines() if line[0] != "="]


def test_info():
    names = ["total mallocs", "total frees", "current packets allocated", "current bytes allocated",
             "maximum packets allocated", "maximum bytes allocated"]
    assert answer("+10", "+200", "+3", "-2", "-1", "+5", "info") == [
        "%-25s %10d" % row for row in zip(names, [4, 2, 2, 8, 3, 213])]


@pytest.mark.parametrize("verb", ["display", "active"])
def test_display_lists_live_packets_newest_first_with_their_tags(verb):
    Path("a list").write_text("replaced\n" * 100)
    result = obey("+10", "tag first  part", "+20", "+30", "-3", "tag", "+100000",
                  f"{verb} 'a list'", f"{verb} -")
    one, two, _, four = addresses(result)
    expected = [f"{four:x} - {four + 99999:x}  100000 @ {SITE}",
                f"{two:x} - {two + 19:x}  20 @ {SITE} first part",
                f"{one:x} - {one + 9:x}  10 @ {SITE}"]
    assert Path("a list").read_text().splitlines() == read_messages(result.stderr) == expected


def test_display_full_adds_numbers_and_stacks():
    listing = "\n".join(answer("+10", "+20", "display - full"))
    assert re.findall(r"packet #(\d+)", listing) == ["2", "1"]
    assert len(re.findall(rf"obey .*commands.c:{marker_line(COMMANDS, 'MALLOC')}\n +main ", listing)) == 2


def test_a_tag_is_shown_in_reports():
    result = obey("tag test-1.2", "+10", "!1", "-1", json="findings")
    assert "test-1.2" in result.stderr and read_findings("findings")[0]["packet"]["tag"] == "test-1.2"


def test_check():
    assert answer("+10", "check") == []
    result = obey("+10", "!1", "check", json="findings")
    [finding] = read_findings("findings")
    assert (result.status, finding["site"]["line"]) == (ABORTED, marker_line(COMMANDS, "COMMAND"))


def test_leaks_reports_now_and_again():
    assert not any("leak of" in line for line in answer("+10", "leaks"))
    lines = answer("+10", "+77", "~2", "leaks", "leaks")
    assert [line for line in lines if "leak of" in line] == [
        f"direct leak of 77 bytes in 1 packet, {SITE}"] * 2


def test_growth_counts_what_is_live_since_the_mark():
    lines = answer("+1000", "mark", "+10", "+20", "+40", "-3", "-1", "growth")
    assert lines[0] == f"50 bytes in 2 packets, {SITE}" and lines[-1].endswith(": 50 bytes in 2 packets")
    assert "no mark" in answer("+1000", "growth")[-1]
    assert "since the mark" in answer("mark", "+1000", "growth")[-1]


def test_packet():
    live, freed = ("\n".join(answer("+10", "+20", *words, "?2")) for words in ([], ["-2"]))
    assert "offset 19 of live packet #2 (20 bytes)" in live and SITE in live
    assert "of freed packet #2" in freed and f"commands.c:{marker_line(COMMANDS, 'FREE')}" in freed
    assert answer("packet 10") == ["10 is in no packet"]


@pytest.mark.parametrize("name, before, value, after", [
    ("trace", "off", "FULL", "full"), ("validate", "off", "yes", "on"), ("init", "on", "0", "off"),
    ("validate_every", "0", "1_000", "1000"), ("fail_on_malloc", "0", "7+", "7+")])
def test_an_option_with_no_value_gives_its_state(name, before, value, after):
    assert answer(name, f"{name} {value}", name) == [before, after]


@pytest.mark.parametrize("words, sizes", [
    (["+1", "trace on", "+2", "-1", "trace off", "+3"], [2, 1]),
    (["+1", "trace_on_at_malloc 3", "+2", "+3", "+4"], [3, 4])])
def test_tracing(words, sizes):
    assert [line.size for line in read_trace(obey(*words).stderr)] == sizes


@pytest.mark.parametrize("commands, made", [
    (["validate on"], 1), (["validate_on_at_malloc 3"], 2), (["validate_every 4"], 3),
    (["validate on", "validate off"], 6)])
def test_validation(commands, made):
    result = obey("+10", *commands, "!1", *["+5"] * 5)
    assert (result.status, len(addresses(result))) == (ABORTED, made)


def test_break_on_malloc():
    result = obey("+1", "break_on_malloc 3", "+1", "+1")
    assert (result.status, len(addresses(result))) == (-signal.SIGINT, 2)
    assert "reached malloc break limit (3)" in result.stderr


@pytest.mark.parametrize("words, made", [
    (["+1", "fail_on_malloc 3", "+1", "+1", "+1"], [True, True, False, True]),
    (["fail_on_malloc 1+", "+1", "+1", "fail_on_malloc 0", "+1"], [False, False, True]),
    (["+600", "limit 1k", "+424", "+1", "limit 0", "+1"], [True, True, False, True])])
def test_failing_allocations(words, made):
    assert [address != 0 for address in addresses(obey(*words))] == made


def test_init():
    result = obey("+10", "init off", "+10", "init on", "+10", "@1", "@2", "@3")
    first, unfilled, last = addresses(result)[3:]
    assert first == last != unfilled


def test_onexit_can_be_set_and_unset():
    answer("+10", "onexit list")
    assert Path("list").read_text().endswith(f" 10 @ {SITE}\n")
    answer("+10", "onexit other", "onexit ''")
    assert not Path("other").exists() or Path("other").read_text() == ""


@pytest.mark.parametrize("command, reason", [
    ("", "expected one of"), ("nonsense", "expected one of active, check"), ("info now", 'expected "info"'),
    ("display", "display FILE"), ("display a b", "expected full"), ("display a b c d", "display FILE"),
    ("display missing/list", "No such file"), ("onexit missing/list", "No such file"),
    ("packet xyz", "expected an address"), ("trace maybe", "maybe"), ("limit -1", "-1"),
    ("depth 3", "when the program starts"), ("tag 'open", "closing quote"), ("\x1b[2J", "\\x1b[2J"),
    pytest.param("x" * 100_000, "unknown command", id="long")])
def test_refuses_with_the_reason(command, reason):
    result = obey(command, "trace")
    assert (result.status, result.stdout) == (0, f"={errno.EINVAL}\n=0\n")
    assert reason in result.stderr and read_messages(result.stderr)[-1] == "off"


def test_commands_change_no_number():
    words = ["info", "display list full", "tag x", "check", "leaks", "mark", "growth", "?1", "limit 1G"]
    result = obey("+1", *(part for word in words for part in (word, "+1")), trace="full")
    assert [line.number for line in read_trace(result.stderr)] == list(range(1, len(words) + 2))
