"""ckalloc-valgrind classes leaks as Valgrind does, and a suppression hides the same under both."""

import re
import shutil
from pathlib import Path

import pytest

from support import BUILD, compile_program, run_command

pytestmark = [pytest.mark.native("the command belongs to the build machine"),
              pytest.mark.skipif(not shutil.which("valgrind"), reason="needs Valgrind")]

TOOLS = [BUILD / "ckalloc-valgrind", "valgrind"]


def suppressing(*lines):
    Path("rules.supp").write_text("\n".join(["{", "name", *lines, "}", ""]))
    return "--suppressions=rules.supp"


def lost_bytes(*flags):
    """For each tool, the bytes that are definitely, indirectly and possibly lost."""
    program = compile_program("leaks/kinds.cpp")
    outputs = [run_command([tool, "--leak-check=full", *flags, program]).stderr for tool in TOOLS]
    return [[int(count) for count in re.findall(r"ly lost: (\d+) bytes", output)] for output in outputs]


def test_interior_pointers_count_as_they_do_there():
    assert lost_bytes() == 2 * [[32, 33, 81]]


@pytest.mark.parametrize("lines, left", [
    (["match-leak-kinds: definite", "...", "fun:main"], [0, 33, 81]),
    (["match-leak-kinds: possible", "...", "fun:main"], [32, 33, 0]),
    (["...", "fun:elsewhere", "fun:main", "fun:(below main)", "fun:_start"], [32, 33, 81])])
def test_a_leak_entry_hides_the_same(lines, left):
    assert lost_bytes(suppressing("Memcheck:Leak", *lines)) == 2 * [left]


@pytest.mark.parametrize("mode, kind, status", [
    ("store_byte", "Addr1", 0), ("store_byte", "Addr16", 9), ("store_byte", "Param write(buf)", 9),
    ("load_int", "Addr4", 0), ("load_int", "Addr8", 9), ("overflow_byte", "Addr1", 0),
    ("overflow_byte", "Addr4", 9), ("copy_string", "Addr1", 0), ("copy_string", "Addr8", 9),
    ("copy_string", "Param write(buf)", 9), ("write_freed", "Param write(buf)", 0),
    ("write_freed", "Param read(buf)", 9), ("write_freed", "Addr1", 9)])
def test_an_access_entry_hides_the_same(mode, kind, status):
    entry = suppressing(*f"Memcheck:{kind}".split(), "...", f"fun:{mode}")
    command = ["-q", "--error-exitcode=9", entry, compile_program("faults/sized.c"), mode]
    assert [run_command([tool, *command]).status for tool in TOOLS] == [status, status]
