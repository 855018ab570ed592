"""No report is lost to how a process ends, or to what it has given up before."""

import os
import select
import signal
import subprocess
from pathlib import Path

import pytest

from support import (COMMAND, LIBRARY, TIMEOUT, compile_program, environment, kinds_and_lines, load_bug,
                     marker_line, read_findings, read_json, run, run_case, run_command, run_script)

SOURCE = "faults/endings.c"
LOST = [("leak", marker_line(SOURCE, "LOST"))]
native = pytest.mark.native()


def start(*words, **streams):
    variables = environment({"LD_PRELOAD": LIBRARY}, json="findings")
    return subprocess.Popen([compile_program(SOURCE), *words], env=variables, text=True, **streams)


def leaks_checked():
    return [entry["leaks_checked"] for entry in read_json("findings") if entry["kind"] == "summary"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_leaks_are_looked_for_when_a_signal_ends_the_program(number):
    result, findings = run_case(SOURCE, "by_signal", int(number), exit_code=9)
    assert (result.status, kinds_and_lines(findings), leaks_checked()) == (-number, LOST, [True])


def test_a_handler_of_the_programs_is_left_to_it():
    result, _ = run_case(SOURCE, "by_handled_signal", int(signal.SIGTERM))
    assert (result.status, result.stdout, result.stderr) == (0, "handled\n", "")


@native
def test_a_signal_that_comes_inside_malloc_loses_nothing():
    for _ in range(20):
        Path("findings").unlink(missing_ok=True)
        with start("while_allocating", stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            process.stdout.readline()
            process.terminate()
            assert process.wait(TIMEOUT) == -signal.SIGTERM
        assert kinds_and_lines(read_findings("findings")) == LOST


@native
def test_a_second_signal_ends_a_report_that_is_stuck():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(writing, b"x" * 4096)
    with start("while_allocating", stdout=subprocess.PIPE, stderr=writing) as process:
        process.stdout.readline()
        process.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.terminate()
        assert process.wait(TIMEOUT) == -signal.SIGTERM
    os.close(reading)
    os.close(writing)


def test_leaks_are_looked_for_at_a_sudden_exit():
    result, findings = run_case(SOURCE, "at_once")
    assert (result.status, kinds_and_lines(findings)) == (3, LOST)


def test_but_in_a_forked_child_only_at_a_gate():
    assert run(compile_program(SOURCE), ["child_at_once"]).stderr == ""
    assert (kinds_and_lines(run_case(SOURCE, "child_at_once")[1]), leaks_checked()) == (LOST, [True, True])


@native
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_report_never_calls_an_unscanned_process_clean(number):
    run_case(SOURCE, "by_signal", int(number))
    assert run_command([COMMAND, "report", "findings"]).status in (1, 2)


@native
def test_the_last_report_reaches_a_stderr_that_the_program_has_closed():
    assert "direct leak of 77 bytes" in run_case(SOURCE, "without_stderr")[0].stderr
    with open("errors", "w") as file:
        run_case(SOURCE, "without_stderr", stderr=file)
    assert "direct leak of 77 bytes" in Path("errors").read_text()


@pytest.mark.parametrize("trace", ["off", "on"])
@pytest.mark.parametrize("way", range(6), ids=["close", "fclose", "closefrom", "syscall", "unseen", "child"])
def test_a_file_that_gets_the_number_of_stderr_is_left_alone(way, trace):
    result, findings = run_case(SOURCE, "data_at_stderr", way, trace=trace)
    assert (result.status, kinds_and_lines(findings), Path("data").read_text()) == (0, LOST, "rows")


@native
def test_so_is_one_in_a_program_that_started_without_stderr():
    command = f"LD_PRELOAD={LIBRARY} {compile_program(SOURCE)} data_at_stderr 6 2>&-"
    result = run_command(["sh", "-c", command])
    assert (result.status, Path("data").read_text()) == (0, "rows")


@native
def test_the_report_then_goes_where_stderr_went():
    assert "direct leak of 77 bytes" in run_case(SOURCE, "data_at_stderr", 0)[0].stderr


@native
@pytest.mark.parametrize("by_freopen", [0, 1], ids=["dup2", "freopen"])
def test_text_follows_a_stderr_that_is_redirected(by_freopen):
    assert run_case(SOURCE, "redirected_stderr", by_freopen)[0].stderr == ""
    assert "direct leak of 77 bytes" in Path("errors").read_text()


@native
def test_a_program_that_closes_stderr_and_runs_on_lets_its_caller_go():
    with start("without_stderr_for_long", stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert select.select([process.stderr], [], [], TIMEOUT)[0] and process.stderr.read() == ""
        assert process.poll() is None


@native
@pytest.mark.parametrize("way", range(3), ids=["close", "closefrom", "syscall"])
def test_a_jailed_daemon_keeps_its_log_and_its_lines(way):
    run_case(SOURCE, "jailed", way, log="log")
    assert f"endings.c:{marker_line(SOURCE, 'ALLOCATED')}\n" in Path("log").read_text()


@native
def test_threads_are_stopped_though_proc_is_another_namespaces():
    if run_command(["unshare", "-pf", "true"]).status:
        pytest.skip("pid namespaces are not allowed")
    result = run_command([
        "unshare", "-pf", "env", f"LD_PRELOAD={LIBRARY}",
        compile_program(SOURCE), "with_thread"])
    assert "direct leak of 77 bytes" in result.stderr


@native
def test_a_pointer_on_a_protected_page_still_counts():
    result, findings = run_case(SOURCE, "protect_only_pointer")
    assert (result.status, findings) == (0, [])


@native
@pytest.mark.parametrize("name", ["guard_large_packet", "freed_write_found_at_exit", "call_strcpy"])
def test_a_services_filter_changes_no_report(name):
    bug = load_bug(name)
    result = run(compile_program("options/service_filter.c"), [bug.build()], json="findings")
    assert (result.status, read_findings("findings")[0]["kind"]) == (bug.status, bug.kind)
    assert bug.source.name in result.stderr


@native
def test_a_services_filter_lets_a_large_calloc_and_the_leak_scan_through():
    result = run(compile_program("options/service_filter.c"), [compile_program("options/script.c")],
                 stdin="calloc 0 400000\nforget 0", sample="off")
    assert result.status == 0 and "direct leak of 400000 bytes" in result.stderr


def test_a_leak_check_that_is_off_is_not_checked():
    run_script("malloc 0 1", leaks="off", json="findings")
    assert leaks_checked() == [False]
