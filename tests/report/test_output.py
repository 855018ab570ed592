"""Where output goes: the log, the counters and packet list at exit, and JSON."""

import os
import pty
from collections import Counter
from pathlib import Path

import pytest

from support import (ABORTED, answers, compile_program, marker_line, read_findings, read_json, read_messages,
                     read_summary, read_trace, run, run_script)

SEQUENCE = "options/sequence.c"
OVERFLOW = "malloc 0 10; flip 0 10 1; free 0"


def test_info_prints_the_six_counters():
    result = run_script("malloc 0 100; malloc 1 20; malloc 2 3; free 0; realloc 1 30", info="on")
    counters = {"total mallocs": 4, "total frees": 2, "current packets allocated": 2,
                "current bytes allocated": 33, "maximum packets allocated": 3, "maximum bytes allocated": 123}
    assert read_messages(result.stderr) == ["%-25s %10d" % counter for counter in counters.items()]


def test_onexit_lists_live_packets_newest_first():
    result = run(compile_program(SEQUENCE), onexit="packets")
    *_, older, newer = (int(address, 16) for address in result.stdout.split())
    heading, *rows = Path("packets").read_text().splitlines()
    assert heading.startswith("#") and str(result.pid) in heading
    assert [row.split() for row in rows] == [
        f"{first:x} - {first + size - 1:x} {size} @ sequence.c {marker_line(SEQUENCE, marker)}".split()
        for first, size, marker in [(newer, 7, "ALIGNED"), (older, 5, "STRDUP")]]


def test_processes_append_to_one_onexit_file():
    result = run_script("malloc 0 10; fork; malloc 1 20", onexit="packets")
    lines = Path("packets").read_text().splitlines()
    assert [line.startswith("#") for line in lines] == [True, False, False, True, False]
    assert str(answers(result)[1]) in lines[0] and str(result.pid) in lines[3]


def test_the_log_is_appended_to_and_takes_all_text():
    Path("log").write_text("earlier\n")
    result = run_script(OVERFLOW, log="log", trace="on")
    earlier, traced, report, *_ = Path("log").read_text().splitlines()
    assert (result.status, result.stderr, earlier) == (ABORTED, "", "earlier")
    assert traced.startswith("ckalloc ") and "high guard failed" in report


def test_each_process_gets_its_own_files_where_the_first_one_started():
    result = run_script("malloc 0 10; chdir; fork; malloc 1 20", trace="on", log="log.%p", json="json.%p",
                        onexit="packets.%p")
    for pid, size, live in [(result.pid, 10, 1), (answers(result)[2], 20, 2)]:
        assert [line.size for line in read_trace(Path(f"log.{pid}").read_text())] == [size]
        assert read_summary(f"json.{pid}", pid)["current_packets"] == live
        assert Path(f"packets.{pid}").read_text().count("@") == live


@pytest.mark.parametrize("env, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal_unless_refused(env, coloured):
    screen, terminal = pty.openpty()
    run_script(OVERFLOW, stderr=terminal, env={"TERM": "xterm", **env})
    shown = os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"high guard failed" in shown and (b"\x1b[" in shown) == coloured


def test_no_colour_in_a_pipe():
    report = run_script(OVERFLOW, env={"TERM": "xterm"}).stderr
    assert "high guard failed" in report and "\x1b" not in report


def test_a_guard_report_ends_with_what_to_try_next():
    *_, count, hint = read_messages(run_script("malloc 1 1;" + OVERFLOW).stderr)
    assert hint.endswith(
        f"ckalloc find -- {compile_program('options/script.c')}") and "CKALLOC_WATCH=2," in count


def test_json_describes_the_packet():
    result = run_script("malloc 1 1;" + OVERFLOW, json="findings")
    finding, summary = read_json("findings")
    for entry in (finding, summary):
        assert (entry["schema"], entry["pid"], entry["program"]) == (1, result.pid, "script")
    expected = {"number": 2, "address": f"{answers(result)[1]:x}", "size": 10, "allocator": "malloc",
                "freed": False}
    assert {name: finding["packet"][name] for name in expected} == expected
    assert (finding["allocations"], summary["kind"], summary["faults"]) == (2, "summary", 1)


def test_the_summary_has_live_bytes_by_stack_and_over_time():
    result = run_script("malloc 0 5000; free 0; malloc 0 10; malloc 1 20; calloc 2 7", json="findings")
    summary = read_summary("findings", result.pid)
    groups = [(group["bytes"], group["packets"]) for group in summary["live"] if group["stack"]]
    assert groups == [(30, 2), (7, 1)]
    assert max(live for _, live in summary["timeline"]) == summary["maximum_bytes"] == 5000


def test_json_stays_valid_whatever_the_program_is_called():
    program = Path(os.fsdecode(b'./a "quoted"\\\n\xff name')).absolute()
    program.write_bytes(compile_program("options/leaks.c").read_bytes())
    program.chmod(0o700)
    run(program, json="findings")
    assert {entry["program"][:12] for entry in read_json("findings")} == {'a "quoted"\\\n'}


def test_many_processes_write_whole_lines_to_one_json_file():
    run(compile_program("options/many_processes.c"), json="findings", depth=64, log=os.devnull)
    assert list(Counter(finding["pid"] for finding in read_findings("findings")).values()) == [40] * 16
    assert sum(entry["kind"] == "summary" for entry in read_json("findings")) == 17


def test_only_the_owner_may_write_our_files_whatever_the_umask():
    before = os.umask(0)
    try:
        run_script("malloc 0 10", trace="on", log="log", json="findings", onexit="packets")
    finally:
        os.umask(before)
    assert [Path(name).stat().st_mode & 0o777 for name in ("log", "findings", "packets")] == [0o644] * 3
