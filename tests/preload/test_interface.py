"""include/ckalloc.h, with and without CK_MEM_DEBUG."""

import re
import shutil
from pathlib import Path

import pytest

from support import (ABORTED, BUILD, CC, CXX, EMULATOR, LIBRARY, ROOT, compile_program, marker_line,
                     read_messages, read_trace, run, run_command)

INTERFACE = "memory/interface.c"
INCLUDE = f"-I{ROOT}/include"
LINKED = [f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lckalloc"]
STRICT = ["-U_GNU_SOURCE", "-pedantic-errors", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
TCL_LIBRARY = BUILD / "libckalloc-tcl.so"

either_way = pytest.mark.parametrize("debug", [False, True], ids=["plain", "debug"])


def build(*flags, debug=True, other_debug=None, compiler=None):
    other_debug = debug if other_debug is None else other_debug
    other = compile_program("memory/other_module.c", "-c", INCLUDE, *["-DCK_MEM_DEBUG"] * other_debug)
    return compile_program(INTERFACE, INCLUDE, other, *flags, *["-DCK_MEM_DEBUG"] * debug,
                           *LINKED * (debug or other_debug), compiler=compiler)


def alone(program, *args, **options):
    return run(program, args, preload=(), **options)


def sites(result):
    return [(line.word, line.size, line.file, line.line) for line in read_trace(result.stderr)]


FIRST_SITES = [(word, size, "interface.c", marker_line(INTERFACE, marker)) for word, size, marker in [
    ("ckalloc", 4, "FIRST"), ("ckalloc", 100, "GROWN"), ("ckfree", 4, "GROWN"), ("ckfree", 100, "DROPPED")]]


@either_way
@pytest.mark.parametrize("compiler, standard", [(CC, "c99"), (CXX, "c++11"), ("clang", "c99")])
def test_compiles_strictly_and_runs_with_no_preload(compiler, standard, debug):
    if compiler == "clang" and (EMULATOR or not shutil.which(compiler)):
        pytest.skip("needs clang for this processor")
    result = alone(build(f"-std={standard}", *STRICT, debug=debug, compiler=compiler))
    assert (result.status, result.stdout, result.stderr) == (0, "", "")


def test_without_the_flag_needs_no_library_and_does_nothing():
    program = build(debug=False)
    assert "ckalloc" not in run_command(["readelf", "--dynamic", program]).stdout
    assert alone(program, "info").stdout == "0 0 0 0 0 0\n"
    assert alone(program, "validate").status == 0


def test_macros_name_the_site_in_a_stripped_program():
    assert sites(alone(build("-s"), trace="on"))[:4] == FIRST_SITES


@pytest.mark.parametrize("debug", [False, True])
def test_modules_built_either_way_mix(debug):
    result = alone(build(debug=debug, other_debug=not debug), leaks="all")
    assert (result.status, result.stdout, result.stderr) == (0, "", "")


@pytest.mark.parametrize("preload", ["same", "copy", "tcl"])
def test_linked_and_preloaded_there_is_one_tracker(preload):
    copy = Path(shutil.copy(LIBRARY, ".")).absolute()
    library = {"same": LIBRARY, "copy": copy, "tcl": TCL_LIBRARY}[preload]
    if not library.exists():
        pytest.skip("needs Tcl")
    result = run(build(), preload=[library], trace="on", info="on")
    assert result.status == 0 and sites(result)[:4] == FIRST_SITES
    assert len(sites(result)) == len(sites(alone(build(), trace="on")))
    assert result.stderr.count("total mallocs") == 1


@either_way
@pytest.mark.parametrize("call", ["alloc", "realloc"])
def test_aborts_when_memory_runs_out(call, debug):
    result = alone(build(debug=debug), call)
    line = marker_line(INTERFACE, call.upper())
    assert result.status == ABORTED
    assert re.search(rf"unable to alloc {2**62 - 1} bytes, \S*interface.c line {line}\n", result.stderr)


def test_validation_shows_its_label():
    result = alone(build("-s"), "validate")
    assert result.status == ABORTED
    assert re.search(r"high guard failed at \w+, after.*parsing 77\n", result.stderr)
    assert f"interface.c:{marker_line(INTERFACE, 'DAMAGED')}" in result.stderr


def test_dumps_to_a_file_or_the_log():
    result = alone(build(), "dump")
    [line] = read_messages(result.stderr)
    assert (result.status, Path("list").read_text()) == (0, line + "\n")
    assert line.endswith(f" 11 @ interface.c {marker_line(INTERFACE, 'LISTED')}")


def test_info_has_the_counters_and_a_row_for_each_size():
    lines = alone(build(), "info").stdout.splitlines()
    counters, large, small = [[int(word) for word in line.split()] for line in lines]
    assert (counters, large, small[1:]) == ([2, 1, 1, 100, 2, 300_100], [0, 1, 1, 0], [1, 0, 100])
    assert small[0] >= 100 + 16


@pytest.mark.native("needs Tcl's headers")
@either_way
def test_leaves_tcls_macros_alone(debug):
    tcl = run_command(["pkg-config", "--cflags", "tcl"])
    if tcl.status:
        pytest.skip("needs Tcl's headers")
    source = "#include <tcl.h>\n#include <ckalloc.h>\nUSES ckalloc(1) ckfree(p) ckrealloc(p, 1) " \
             "attemptckalloc(1) attemptckrealloc(p, 1)"
    result = run_command([CC, "-E", "-P", "-Werror", INCLUDE, *tcl.stdout.split(),
                          *["-DCK_MEM_DEBUG"] * debug, "-"], stdin=source)
    uses = result.stdout.split("USES")[1]
    assert (result.status, result.stderr, uses.count("Tcl_"), uses.count("ck_")) == (0, "", 5, 0)
