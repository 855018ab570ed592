"""Correct programs of the kinds that break preloaded allocators run as they do without us.

The header of a program in programs/hazards may name a file of programs/hazards/libraries that it is linked
with (`library`), is given as its argument (`plugin`) or runs beside (`preload`). `native` says why an
emulator cannot run it, and `notice` is part of the one message that it gets; `traced` is the same for a
message that comes only with tracing. `glibc` names a fault of glibc's own, for which there is no native run.
"""

import fcntl
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support import (EMULATOR, LIBRARY, PROGRAMS, compile_program, header_field, read_json, read_messages,
                     read_trace, run, run_in_gdb)

HAZARDS = PROGRAMS / "hazards"


def all_hazards():
    for source in sorted(HAZARDS.glob("*.c*")):
        reason = header_field(source, "native")
        yield pytest.param(source.name, id=source.stem, marks=[pytest.mark.native(reason)] if reason else [])


def companions(name, role):
    return [compile_program(HAZARDS / "libraries" / library, "-shared", "-fPIC")
            for library in header_field(HAZARDS / name, role).split()]


def run_hazard(name, *args, before=(LIBRARY,), after=(), **options):
    """Runs a program with its companions. Its own preload goes between `before` and `after`."""
    program = compile_program(HAZARDS / name, "-Wl,--no-as-needed", *companions(name, "library"))
    return run(program, [*companions(name, "plugin"), *args],
               preload=[*before, *companions(name, "preload"), *after], **options)


def run_like_native(name, **options):
    """Checks a run against one without the preload, and returns its trace."""
    output = ""
    if not header_field(HAZARDS / name, "glibc"):
        native = run_hazard(name, before=())
        assert (native.status, native.stderr) == (0, ""), native.stdout
        output = native.stdout
    result = run_hazard(name, **options)
    messages = read_messages(result.stderr)
    notice = header_field(HAZARDS / name, "notice")
    if "trace" in options:
        notice = notice or header_field(HAZARDS / name, "traced")
    assert [notice in message for message in messages] == ([True] if notice else []), "\n".join(messages)
    assert (result.status, result.stdout) == (0, output)
    return read_trace(result.stderr)


@pytest.mark.parametrize("name", all_hazards())
def test_with_default_settings(name):
    assert run_like_native(name) == []


@pytest.mark.parametrize("name", all_hazards())
def test_with_tracing_and_validation(name):
    trace = run_like_native(name, trace="on", validate="on")
    assert trace or header_field(HAZARDS / name, "notice")


def test_an_allocating_dlsym_is_served_from_the_bootstrap_arena():
    result = run_hazard("start_allocating_dlsym.c", "show")
    assert (result.status, result.stderr) == (0, "")
    assert Path(result.stdout.strip()).resolve() == LIBRARY.resolve()


def test_an_allocating_mmap_may_come_first_in_the_preload_list():
    assert run_like_native("start_allocating_mmap.c", before=(), after=[LIBRARY], trace="on")


@pytest.mark.parametrize("setting", [
    "pages=high", "pages=low", "quarantine=0", "validate_every=7", "limit=1G",
    pytest.param("watch=20", marks=pytest.mark.native("a child can inherit a held lock of the emulator's")),
    pytest.param("control=on", marks=pytest.mark.native("the emulator cannot start a thread in that child")),
    "fail_on_malloc=1_000_000_000", "json=findings.%p", "onexit=packets.%p", "depth=64"])
def test_fork_among_threads_with_a_feature_on(setting):
    result = run_hazard("fork_while_allocating.c", options=setting)
    assert (result.status, result.stdout) == (0, "")
    expected = r"(==\d+== watching packet #20 .*\n)+" if setting == "watch=20" else ""
    assert re.fullmatch(expected, result.stderr), result.stderr
    if "%p" in setting:
        assert len(list(Path().glob("*.[0-9]*"))) == 1 + 20, "a file for the parent and for each child"


@pytest.mark.native("only x86-64 traps on a packet's own bytes")
def test_a_child_of_a_bare_fork_does_not_wait_for_another_threads_step():
    result = run_hazard("fork_without_handlers.c", watch=1)
    assert (result.status, result.stdout) == (0, "")


@pytest.mark.parametrize("closer", ["thread", "syscall"])
def test_a_stack_page_may_be_closed_unnoticed(closer):
    result = run_hazard("stack_closed_page.c", closer)
    assert (result.status, result.stdout, result.stderr) == (0, "", "")


def test_log_files_survive_the_reuse_of_their_descriptors():
    run_like_native("descriptors_closed_and_reused.c", trace="on", log="log", json="findings.jsonl")
    assert Path("private").read_text() == ""
    assert sum(line.word == "ckfree" for line in read_trace(Path("log").read_text())) >= 20
    assert [entry["kind"] for entry in read_json("findings.jsonl")] == ["summary"]


def test_output_arrives_after_an_exit_handler_closed_stderr():
    result = run_hazard("descriptors_stderr_closed_at_exit.c", info="on")
    assert result.status == 0 and "total mallocs" in result.stderr


def read_slowly(descriptor):
    received = b""
    while chunk := os.read(descriptor, 4096):
        received += chunk
        time.sleep(0.002)
    os.close(descriptor)
    return received.decode()


@pytest.mark.parametrize("blocking", [True, False], ids=["blocking", "non-blocking"])
def test_a_slow_log_loses_no_line(blocking):
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    os.set_blocking(writing, blocking)
    with ThreadPoolExecutor() as pool, open(writing, "wb") as log:
        received = pool.submit(read_slowly, reading)
        result = run_hazard("descriptors_timer_interrupts.c", stderr=log, trace="on")
    assert (result.status, result.stdout) == (0, "")
    assert [line.word for line in read_trace(received.result())] == ["ckalloc", "ckfree"] * 2000


def test_a_log_that_nobody_reads_raises_no_sigpipe():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as log:
        result = run_hazard("descriptors_timer_interrupts.c", stderr=log, trace="on")
    assert (result.status, result.stdout) == (0, "")


def test_a_full_log_does_not_stop_the_program():
    result = run_hazard("descriptors_timer_interrupts.c", log="/dev/full", trace="on")
    assert (result.status, result.stdout) == (0, "")


@pytest.mark.native("gdb cannot attach")
@pytest.mark.parametrize("options", ["", "trace=on validate=on log=log"])
def test_gdb_runs_a_threaded_program_to_its_end(options):
    result = run_in_gdb(compile_program(HAZARDS / "kept_on_stack.c"), ["run"], options=options)
    assert "exited normally" in result.stdout and "received signal" not in result.stdout
    assert read_messages(result.stdout) == []


@pytest.mark.skipif(not EMULATOR, reason="only an emulator can change the page size")
@pytest.mark.parametrize("page_size", [16384, 65536])
@pytest.mark.parametrize("options", ["", "trace=on validate=on", "pages=high"])
def test_large_pages(page_size, options):
    result = run_hazard("contract_every_function.c", env={"QEMU_PAGESIZE": page_size}, options=options)
    assert (result.status, result.stdout, read_messages(result.stderr)) == (0, "", [])


@pytest.mark.parametrize("way", ["close", "close_range", "closefrom", "syscall", "dup2", "dup3"])
def test_a_trace_never_goes_to_a_descriptor_that_the_program_took_over(way):
    result = run(compile_program("options/takes_descriptors.c"), [way], trace="on", log="log")
    assert (result.status, Path("private").read_text()) == (0, "")
    assert [line.size for line in read_trace(Path("log").read_text())] == [11, 11, 22, 22]
