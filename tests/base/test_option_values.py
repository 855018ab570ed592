"""Options are read as people type them, and one that cannot be used is never ignored."""

from pathlib import Path

import pytest

from support import compile_program, read_findings, read_messages, read_trace, run, run_script


def run_sequence(**options):
    return run(compile_program("options/sequence.c"), **options)


@pytest.mark.parametrize("value", ["on", "ON", "1", "Yes", "true", " on ", '"on"', "'on'", "on\r"])
def test_spellings_of_on(value):
    assert read_trace(run_sequence(trace=value).stderr)


@pytest.mark.parametrize("value", ["off", "Off", "0", "NO", "false", "", "  ", '""'])
def test_spellings_of_off(value):
    result = run_sequence(trace=value)
    assert (result.status, result.stderr) == (0, "")


@pytest.mark.parametrize("value", ["1024", "1_024", "1,024", "0x400", "#1024", " 1024\r"])
def test_spellings_of_a_count(value):
    result = run_script("malloc 0 1; free 0;" * 1024, trace_on_at_malloc=value)
    assert read_messages(result.stderr) == ["reached malloc trace enable point (1024)"]


@pytest.mark.parametrize("value, size", [("1000", 1000), ("64k", 64 << 10), ("64 KB", 64 << 10),
                                         ("16M", 16 << 20), ("1.5m", 3 << 19), ("1GiB", 1 << 30)])
def test_spellings_of_a_size(value, size):
    over, exact = map(int, run_script(f"malloc 0 {size + 1}; malloc 0 {size}", limit=value).stdout.split())
    assert over < 0 < exact


@pytest.mark.parametrize("name, value, accepted", [
    ("TRACE", "maybe", "full"),
    ("VALIDATE", "2", "on or off"),
    ("DEPTH", "0", "1 to 64"),
    ("DEPTH", "65", "1 to 64"),
    ("GUARD_SIZE", "0", "1 to 65536"),
    ("HIGH_GUARD_SIZE", "65k", "1 to 65536"),
    ("BREAK_ON_MALLOC", "-1", "count"),
    ("BREAK_ON_MALLOC", "12th", "count"),
    ("VALIDATE_EVERY", "1,5", "count"),
    ("TRACE_ON_AT_MALLOC", "99999999999999999999", "count"),
    ("QUARANTINE", "lots", "size"),
    ("LIMIT", "99999999999G", "size"),
    ("EXIT_CODE", "256", "0 to 255"),
    ("ON_ERROR", "ignore", "continue"),
    ("LEAKS", "some", "all"),
    ("PAGES", "on", "high"),
    ("PAGES_FOR", "size=64-16", "size="),
    ("WATCH", "stack:xyz", "stack:HASH"),
    ("FAIL_ON_MALLOC", "+", "212+"),
])
def test_a_bad_value_stops_the_process_before_main(name, value, accepted):
    result = run_sequence(env={f"CKALLOC_{name}": value})
    assert (result.status, result.stdout) == (125, "")
    [message] = read_messages(result.stderr)
    assert f"CKALLOC_{name}={value}" in message and accepted in message


@pytest.mark.parametrize("option", ["log", "json", "suppressions"])
def test_a_file_that_cannot_be_opened_stops_the_process_before_main(option):
    result = run_sequence(**{option: "no/such/folder"})
    assert (result.status, result.stdout) == (125, "")
    assert "no/such/folder" in result.stderr


def test_every_bad_value_is_named_at_once():
    result = run_sequence(depth="deep", leaks="many")
    assert result.status == 125 and "=deep" in result.stderr and "=many" in result.stderr


@pytest.mark.parametrize("typed, meant", [("TRCAE", "TRACE"), ("GAURD_SIZE", "GUARD_SIZE"), ("LEAK", "LEAKS"),
                                          ("BREAK", "BREAK_ON_MALLOC")])
def test_an_unknown_name_gets_a_warning_with_the_nearest(typed, meant):
    result = run_sequence(env={f"CKALLOC_{typed}": "1"})
    [message] = read_messages(result.stderr)
    assert result.status == 0 and result.stdout
    assert f"CKALLOC_{typed}" in message and message.endswith(f"CKALLOC_{meant}")


def test_the_list_takes_several_options_and_quotes():
    result = run_sequence(options='  trace=on\tlog="a log"  info=yes ')
    log = Path("a log").read_text()
    assert result.stderr == "" and read_trace(log) and "total mallocs" in log


def test_the_list_wins_over_single_variables():
    assert run_sequence(trace="on", options="trace=off").stderr == ""
    run_script("malloc 0 8; flip 0 8 1", high_guard_size=8, options="guard_size=200", json="findings")
    assert read_findings("findings")[0]["packet"]["high_guard"] >= 200


@pytest.mark.parametrize("pairs", ["depth=none", "trace", "trace = on", 'log="unclosed'])
def test_a_bad_list_stops_the_process_before_main(pairs):
    result = run_sequence(options=pairs)
    assert (result.status, result.stdout) == (125, "")
    assert "CKALLOC_OPTIONS" in result.stderr
