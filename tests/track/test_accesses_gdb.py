"""In rewritten code, gdb shows the user's stack and stops on the user's lines."""

import re
import shutil

import pytest

from rewriting import needs_rewriter
from support import compile_program, marker_line, run_in_gdb
from test_command_gdb import debug

pytestmark = [needs_rewriter, pytest.mark.skipif(not shutil.which("gdb"), reason="needs gdb")]

SOURCE = "accesses/debugged.c"


def line(marker):
    return marker_line(SOURCE, marker)


def session(way, *commands, level="-O0"):
    output = debug(commands, "--check-accesses", "--on-error=break", "--leaks=off",
                   compile_program(SOURCE, level), way)
    assert "Python" not in output, output
    return output


def lines_shown(output):
    return [int(number) for number in re.findall(r"(?m)^(\d+)\t.*/\* [A-Z]+ \*/", output)]


def stack(output):
    """Of the last backtrace."""
    return [(name, int(number)) for name, number in
            re.findall(r"(?m)^#\d+ .*?(\w+) \(.*debugged\.c:(\d+)$", output[output.rindex("\n#0 "):])]


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("way, marker", [("crash", "CRASH"), ("interrupt", "INTERRUPT"), ("stray", "GUILTY")])
def test_a_stop_selects_the_users_frame(way, marker, level):
    output = session(way, "run", "print way", "backtrace", level=level)
    assert lines_shown(output) == [line(marker)]
    assert stack(output) == [("inner", line(marker)), ("main", line("CALL"))]
    assert level != "-O0" or f"$1 = {ord(way[0])} " in output
    assert "not checked" not in output


@pytest.mark.parametrize("way, marker", [("interrupt", "INTERRUPT"), ("stray", "GUILTY")])
def test_breakpoints_that_are_set_at_a_stop(way, marker):
    output = session(way, "run", f"break {line('LAST')}", "break later", *["continue"] * 3)
    assert lines_shown(output) == [line(marker), line("LAST"), line("LATER")]
    assert "result 42\n" in output and output.count("a debugger needs its code") == 1


def test_a_breakpoint_elsewhere_leaves_the_checks_on():
    output = session("interrupt", "run", "break _exit", "continue")
    assert re.search(r"Breakpoint 1(\.\d)?,", output) and "not checked" not in output


@pytest.mark.parametrize("way, steps", [("interrupt", 2), ("stray", 3)])
def test_stepping_on_from_a_stop(way, steps):
    output = session(way, "run", *["next"] * steps, "finish", "continue")
    assert lines_shown(output)[1:3] == [line("AFTER"), line("LAST")]
    assert "Value returned is $1 = 40\n" in output and "result 42\n" in output


def test_a_breakpoint_before_the_run_leaves_strays_to_pages():
    output = session("stray", "break later", "run", *["continue"] * 3)
    assert "each packet gets a page instead" in output and "out-of-bounds read" in output
    assert lines_shown(output)[-2:] == [line("GUILTY"), line("LATER")] and "result 42\n" in output


def test_a_breakpoint_that_waits_for_a_plugin():
    plugin = compile_program("accesses/libraries/plugin.c", "-O0", "-shared", "-fPIC")
    output = debug(["set breakpoint pending on", "break plugin_last", "run", "delete", "continue"],
                   "--check-accesses", compile_program("accesses/hazards/plugins_come_and_go.c"), plugin)
    assert "Breakpoint 1, plugin_last ()" in output and "exited normally" in output
    assert "Python" not in output


def test_a_plain_gdb_has_the_stack_of_a_stray():
    result = run_in_gdb(compile_program(SOURCE, "-O0"), ["run stray", "backtrace"], check_accesses="on",
                        on_error="break")
    assert stack(result.stdout) == [("inner", line("GUILTY")), ("main", line("CALL"))]
