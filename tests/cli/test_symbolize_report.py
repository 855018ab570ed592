"""`ckalloc symbolize < report.txt`."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, PROGRAMS, compile_program, load_bug, marker_line, run, run_command, text_stack

pytestmark = pytest.mark.native("the command belongs to the build machine")

SOURCE = "command/places.c"
PATH = PROGRAMS / SOURCE
PLAIN, INNER, OUTER, MAIN = (marker_line(SOURCE, marker) for marker in ("PLAIN", "INNER", "OUTER", "MAIN"))


def symbolize(report, *arguments, status=0):
    result = run_command([COMMAND, "symbolize", *arguments], stdin=report)
    assert result.status == status, result.stderr
    return result


@pytest.fixture
def program():
    return compile_program(SOURCE)


@pytest.fixture
def plain(program):
    return "+0x" + run_command([program]).stdout.split()[0]


def declaration(pid, path, built):
    build_id = re.search(r"Build ID: (\w+)", run_command(["readelf", "-n", built]).stdout)[1]
    return f"=={pid}== module {path} has build id {build_id}\n"


def test_a_stripped_programs_report_gets_its_lines():
    bug = load_bug("free_twice")
    run_command(["strip", bug.build(), "-o", bug.name])
    report = run(f"./{bug.name}").stderr
    assert f"{bug.name}.c" not in report
    resolved = symbolize(report, bug.build()).stdout
    assert f", {bug.name}.c {bug.line('GUILTY')}\n" in resolved
    assert text_stack(resolved, "allocated by")[0].split()[1] == f"{bug.source}:{bug.line('ALLOCATED')}"
    assert f"{bug.name}+0x" not in resolved


@pytest.mark.parametrize("stamp", ["", "12:00:01 host app[7]: "])
def test_adds_inlined_frames_and_aligns_the_stack(program, stamp):
    inlined = run_command([program]).stdout.split()[1]
    report = f"{stamp}==7==   ?   places+0x{inlined}\n{stamp}==7==   go  known.c:3\n"
    rows = [f"inner  {PATH}:{INNER}", f"outer  {PATH}:{OUTER}", f"main   {PATH}:{MAIN}", "go     known.c:3"]
    assert symbolize(report, program).stdout == "".join(f"{stamp}==7==   {row}\n" for row in rows)


@pytest.mark.parametrize("line, expected", [
    ("ckalloc 7f00 16 {} 0\n", f"ckalloc 7f00 16 places.c {PLAIN}\n"),
    ("==7== \033[1;31mleak at 7f00, {} 0\033[0m\r\n",
     f"==7== \033[1;31mleak at 7f00, places.c {PLAIN}\033[0m\r\n"),
    ("guilty line: {}", f"guilty line: places.c:{PLAIN}"),
])
def test_resolves_sites(program, plain, line, expected):
    result = subprocess.run([COMMAND, "symbolize", program], input=line.format("places" + plain).encode(),
                            capture_output=True, check=True)
    assert result.stdout == expected.encode()


def test_leaves_all_else_alone(program, plain):
    lines = ["10 20 30", f"the program's own places{plain}", f'{{"message": "==7== at places{plain} 0"}}',
             f"==7== try --pages-for=site=places{plain}", "==7==   ?  places+0x1", "==7==   ?  ?+0x10",
             "\0\xff", "==7== +0x"]
    report = "\n".join(lines).encode("latin-1")
    shutil.copy(program, ".")
    result = subprocess.run([COMMAND, "symbolize"], input=report, capture_output=True, check=True)
    assert (result.stdout, result.stderr) == (report, b"")


@pytest.mark.parametrize("copy, arguments", [("places", []), ("out/places", ["out"]),
                                             ("out/places.debug", ["out/places.debug"])])
def test_finds_a_module_by_name(program, plain, copy, arguments):
    Path("out").mkdir()
    shutil.copy(program, copy)
    assert f"{PATH}:{PLAIN}" in symbolize(f"==7==   ?  places{plain}\n", *arguments).stdout


def test_finds_a_system_library():
    libc = re.search(r"(/\S+libc\.so\.6)", run_command(["ldd", COMMAND]).stdout)[1]
    address = re.search(r"(?m)^(\w+) \w strdup@", run_command(["nm", "-D", libc]).stdout)[1]
    assert "strdup  " in symbolize(f"==7==   ?  libc.so.6+0x{address}\n").stdout


def test_each_process_has_the_module_that_it_names(program, plain):
    other = compile_program(SOURCE, "-Dplain=other")
    report = "".join(f"=={pid}==   ?  places{plain}\n" + declaration(pid, path, path)
                     for pid, path in [(7, program), (8, other)])
    assert re.findall(r"==(\d)==   (\w+)", symbolize(report).stdout) == [("7", "plain"), ("8", "other")]


def test_a_build_id_picks_the_file_whatever_its_name(program, plain):
    shutil.copy(program, "kept")
    rebuilt = shutil.copy(compile_program(SOURCE, "-Dplain=other"), Path.cwd())
    report = f"==7==   ?  places{plain}\n" + declaration(7, rebuilt, program)
    refused = symbolize(report, status=1)
    assert refused.stdout == report
    assert "it has another build id" in refused.stderr
    assert "plain  " in symbolize(report, rebuilt, "kept").stdout


def test_says_once_which_module_is_missing():
    report = "==7==   ?  nowhere+0x10\n" * 2
    result = symbolize(report, status=1)
    assert (result.stdout, result.stderr.count("cannot use nowhere")) == (report, 1)


def test_a_long_trace_comes_through_whole(program, plain):
    trace = "".join(f"ckalloc {address:x} 16 places{plain} 0\n" for address in range(100_000))
    assert symbolize(trace, program).stdout == trace.replace(f"places{plain} 0", f"places.c {PLAIN}")


def test_does_not_wait_for_the_end_of_a_pipe(program, plain):
    with subprocess.Popen([COMMAND, "symbolize", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as command:
        print(f"==7==   ?  places{plain}", file=command.stdin, flush=True)
        assert command.stdout.readline() == f"==7==   plain  {PATH}:{PLAIN}\n"
    assert command.returncode == 0


@pytest.mark.parametrize("script", ["{0} report /dev/zero", "{0} symbolize </dev/zero",
                                    "(echo 1 - /bin/true; cat /dev/zero) | {0} symbolize"])
def test_an_endless_line_is_refused(script):
    result = run_command(["sh", "-c", "ulimit -v 1000000; " + script.format(COMMAND)])
    assert result.status == 2 and "a line may have at most 64 MiB" in result.stderr
