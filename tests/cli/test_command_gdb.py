"""`ckalloc run --gdb`, and gdb's `memory` command."""

import os
import re
import shutil
from pathlib import Path

import pytest
from support import (BUILD, COMMAND, LIBRARY, compile_program, load_bug, marker_line, read_findings,
                     run_command)

pytestmark = [pytest.mark.native("gdb needs ptrace"),
              pytest.mark.skipif(not shutil.which("gdb"), reason="needs gdb")]

WAITING = "command/waiting.c"
READY = f"break waiting.c:{marker_line(WAITING, 'READY')}"
AWKWARD = {"LINES": "7", "SHELL": "/bin/bash", "not.a-name": "x", "_": "y", "LD_PRELOAD": "libm.so.6",
           "CKALLOC_OPTIONS": "", "LAST": "a\nb"}


def debug(commands, *words, **keywords):
    """All that gdb and the program print."""
    script = [f"--gdb-arg=-ex={command}" for command in commands]
    result = run_command([COMMAND, "run", "--gdb-arg=-nx", "--gdb-arg=-batch", *script, *words], **keywords)
    return result.stdout + result.stderr


def take_contexts():
    """What context.c saw in each of its runs."""
    runs = Path("context").read_text().split("end\0")[:-1]
    Path("context").unlink()
    return [run.split("\0")[:-1] for run in runs]


@pytest.mark.parametrize("variables", [{}, AWKWARD], ids=["few", "awkward"])
def test_program_starts_alike_under_run_gdb_and_find(variables):
    os.symlink(compile_program("command/context.c"), "probe")
    words = ["--unpool", "--", "./probe", "a b", "$HOME", "*", "'", ""]
    run_command([COMMAND, "run", *words], variables)
    [plain] = take_contexts()
    assert "argument a b" in plain and "variable CKALLOC_OPTIONS=" in plain

    debug(["run", "run"], *words, env=variables)
    assert take_contexts() == [plain, plain]

    run_command([COMMAND, "find", *words], variables)
    found = [[re.sub("(CKALLOC_OPTIONS=).*", r"\1", entry) for entry in run] for run in take_contexts()]
    assert len(found) >= 3 and all(run == plain for run in found)


def test_set_environment_still_works():
    debug(["set environment NEW=1", "set environment LC_ALL=POSIX", "run"],
          compile_program("command/context.c"))
    assert {"variable NEW=1", "variable LC_ALL=POSIX"} <= set(take_contexts()[0])


def test_gdb_itself_is_not_preloaded():
    output = debug(["python print('loaded:', 'libckalloc' in open('/proc/self/maps').read())"], "true")
    assert "loaded: False" in output


def test_runs_a_script():
    Path("script").write_text('#!/bin/sh -e\necho "flags $- in $0"\n')
    os.chmod("script", 0o755)
    assert "flags e in ./script" in debug(["run"], "--leaks=off", "./script")


def test_takes_commands_on_stdin_and_stops_at_an_allocation():
    result = run_command([COMMAND, "run", "--gdb", "--gdb-arg=-nx", "--break-on-malloc=2",
                          compile_program(WAITING)], stdin="run < /dev/null\nbt\nmemory info\ncontinue\n")
    assert re.search(rf"lose \(\)\s+at .*waiting.c:{marker_line(WAITING, 'LOST')}\n", result.stdout)
    assert re.search(r"total mallocs +2\n", result.stdout)
    assert "exited normally" in result.stdout


def test_memory_command_allocates_nothing():
    output = debug([READY, "run", "memory tag some long words", "memory display -", "memory info"],
                   compile_program(WAITING))
    assert re.search(rf" 33 @ waiting.c +{marker_line(WAITING, 'KEPT')}", output)
    assert re.search(r"total mallocs +2\n", output)


def test_memory_packet_takes_an_expression():
    output = debug([READY, "run", "memory packet kept + 5"], compile_program(WAITING))
    assert "packet #1" in output and f"waiting.c:{marker_line(WAITING, 'KEPT')}" in output


def test_memory_command_says_what_is_wrong():
    output = debug(["memory info", READY, "run", "memory tag " + "x" * 5000, "memory nonsense"],
                   compile_program(WAITING))
    assert "The program is not being run." in output and "at most 4095 bytes" in output
    assert "nonsense" in output and "Python Exception" not in output


def test_script_can_be_sourced_for_a_stripped_library_in_any_language():
    assert run_command(["strip", "-o", "libckalloc.so", LIBRARY]).status == 0
    shutil.copy(COMMAND, ".")
    commands = [f"source {BUILD}/ckalloc-gdb.py", READY, "run", "memory info",
                "set environment LD_PRELOAD=./libckalloc.so", "run", "set language fortran", "memory info",
                "show language"]
    result = run_command(["gdb", "-nx", "-batch", *(f"-ex={command}" for command in commands),
                          compile_program(WAITING)])
    assert "ckalloc is not loaded in this program" in result.stderr
    assert re.search(r"total mallocs +2\n", result.stdout) and '"fortran"' in result.stdout


@pytest.mark.parametrize("name, by_variable", [("guard_missing_terminator", False),
                                               ("guard_loop_one_too_far", True), ("read_past_end", False)])
def test_stops_on_the_guilty_line(name, by_variable):
    bug = load_bug(name)
    run_command([COMMAND, "run", "--json=first.jsonl", "--sample=off", bug.build()])
    findings = read_findings("first.jsonl")
    option, value = ("watch", findings[0]["packet"]["number"]) if findings else ("pages", "high")
    flags, env = ([], {f"CKALLOC_{option.upper()}": value}) if by_variable else ([f"--{option}={value}"], {})
    output = debug(["run", "frame"], "--on-error=break", *flags, bug.build(), env=env)
    assert "received signal SIGINT" in output
    assert re.search(rf"^#0 .*{bug.source.name}:{bug.line('GUILTY')}$", output, re.MULTILINE), output
