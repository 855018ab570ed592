"""`ckalloc growth` names the stacks that grow steadily, and keeps what it saw."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support import COMMAND, ROOT, TIMEOUT, compile_program, environment, marker_line, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

SOURCE = "faults/daemon.c"
SAMPLE = ROOT / "tests/samples/growth-1.jsonl"


@contextlib.contextmanager
def daemon(workers=0, flags=("--control",)):
    command = [COMMAND, *flags, compile_program(SOURCE), str(workers)]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as process:
        try:
            for _ in range(workers + 1):
                process.stdout.readline()
            yield process
        finally:
            process.kill()


def growing(text):
    """The line and the fate of each stack that is said to grow, in order."""
    return [(int(line), fate) for fate, line in re.findall(r"packets an hour, ([\w ]+), at \S+:(\d+)", text)]


def watch(process, *flags):
    return run_command([COMMAND, "growth", process.pid, "--for=4s", *flags])


def expected(leak="lost", hoard="still reachable"):
    return [(marker_line(SOURCE, "LEAK"), leak), (marker_line(SOURCE, "HOARD"), hoard)]


@pytest.mark.parametrize("workers", [0, 2])
def test_slow_growth_outranks_a_cache_and_a_buffer(workers):
    with daemon(workers) as process:
        result = watch(process, "--json=samples")
    assert (result.status, growing(result.stdout)) == (1, expected()), result.stdout
    assert re.search(rf"swings by .*:{marker_line(SOURCE, 'BUFFER')} ", result.stdout)
    assert ("3 processes" in result.stdout) == bool(workers)
    assert run_command([COMMAND, "report", "samples"]).stdout == result.stdout


def test_the_scan_can_be_declined_and_the_list_cut():
    with daemon() as process:
        assert growing(watch(process, "--no-scan", "--top=1").stdout) == expected("not checked")[:1]
        listed = run_command([COMMAND, "memory", process.pid, "growth", "--top=1"]).stdout
    assert len(re.findall(r"(?m)^\d+ bytes in", listed)) == 1


@pytest.mark.parametrize("ending", ["interrupted", "process ends"])
def test_the_page_is_there_during_the_watch_and_the_result_after_it(ending):
    with daemon() as process:
        with subprocess.Popen([COMMAND, "growth", str(process.pid), "--every=100ms", "-o", "page.html"],
                              stdout=subprocess.PIPE, text=True) as watcher:
            deadline = time.monotonic() + TIMEOUT
            while not Path("page.html").exists() and time.monotonic() < deadline:
                time.sleep(0.1)
            assert watcher.poll() is None
            watcher.send_signal(signal.SIGINT) if ending == "interrupted" else process.kill()
            assert "watched daemon" in watcher.communicate(timeout=TIMEOUT)[0]


def test_a_child_that_is_forked_during_a_count_has_only_its_own_heap():
    command = [COMMAND, "--control", "--leaks=off", compile_program("leaks/forks_when_told.c")]
    with subprocess.Popen(command, env=environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          bufsize=0, start_new_session=True) as process:
        try:
            process.stdout.readline()
            children = []
            with subprocess.Popen([COMMAND, "growth", str(process.pid), "--every=10ms", "--no-scan"],
                                  stdout=subprocess.DEVNULL) as watcher:
                for _ in range(12):
                    time.sleep(0.03)
                    process.stdin.write(b"\n")
                    children.append(int(process.stdout.readline()))
                watcher.kill()
            for child in children:
                result = run_command([COMMAND, "growth", child, "--for=10ms", "--every=10ms", "--no-scan"])
                assert re.search(r"heap 32.0 MiB to 32.0 MiB", result.stdout), result.stdout + result.stderr
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_process_without_control_is_refused_with_the_cause():
    with daemon(flags=()) as process:
        result = watch(process)
    assert result.status == 2 and "--control" in result.stderr


def test_the_stored_sample_opens_whole():
    result = run_command([COMMAND, "report", SAMPLE])
    assert (result.stderr, [fate for _, fate in growing(result.stdout)]) == ("", ["lost", "still reachable"])


def test_whole_numbers_may_have_gained_a_point():
    entries = [json.loads(line, parse_int=float) for line in SAMPLE.read_text().splitlines()]
    Path("rewritten").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    result, original = (run_command([COMMAND, "report", path]) for path in ("rewritten", SAMPLE))
    assert (result.status, result.stdout) == (1, original.stdout)


@pytest.mark.skipif(not shutil.which("go"), reason="needs Go's pprof")
def test_the_real_pprof_reads_the_profile():
    assert run_command([COMMAND, "report", "--pprof=heap.pb.gz", SAMPLE]).status == 0
    result = run_command(["go", "tool", "pprof", "-top", "-lines", "heap.pb.gz"], {"HOME": Path.cwd()})
    assert "inuse_space" in result.stdout and re.search(r"3906.25kB .* serve \S*daemon.c:\d+", result.stdout)
