"""`ckalloc symbolize`, as the library's helper and as a tool for people."""

import http.server
import os
import re
import shutil
import subprocess
import threading
from pathlib import Path

import pytest
from support import COMMAND, PROGRAMS, compile_program, marker_line, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

SOURCE = "command/places.c"
PATH = str(PROGRAMS / SOURCE)


def frame(function, marker):
    return function, function, PATH, marker_line(SOURCE, marker)


PLAIN = [frame("plain", "PLAIN")]
INLINED = [frame("inner", "INNER"), frame("outer", "OUTER"), frame("main", "MAIN")]


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def places(program):
    return run_command([program]).stdout.split()


def ask(path, addresses, build_id="-", *flags, env=None):
    """The frames at each address."""
    requests = "".join(f"{address} {build_id} {path}\n" for address in addresses)
    result = run_command([COMMAND, "symbolize", *flags], env, stdin=requests)
    assert (result.status, result.stderr) == (0, "")
    answers = [[]]
    for line in result.stdout.split("\n")[:-1]:
        if line:
            function, linkage_name, file, number = line.split("\t")
            answers[-1].append((function, linkage_name, file, int(number)))
        else:
            answers.append([])
    assert answers.pop() == []
    return answers


def build_id_of(path):
    return re.search(r"Build ID: (\w+)", tool("readelf", "-n", path))[1]


def symbol(path, name, *flags, nm="nm"):
    """Its address and size."""
    found = re.search(rf"^(\w+) (\w+) \w {name}(@@.*)?$", tool(nm, "-S", *flags, path), re.MULTILINE)
    return int(found[1], 16), int(found[2], 16)


def split_off_debug_info(program, debug_file):
    tool("objcopy", "--only-keep-debug", program, debug_file)
    tool("objcopy", "--strip-all", f"--add-gnu-debuglink={debug_file}", program, "stripped")


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flags", ["-O0", "-gdwarf-5", "-gdwarf-4", "-no-pie", "-gz", "-flto=auto",
                                   "-ffunction-sections -Wl,--gc-sections"])
def test_gives_functions_and_lines_with_inlined_frames(compiler, flags):
    tool(compiler, "--version")
    program = compile_program(SOURCE, *flags.split(), compiler=compiler)
    assert ask(program, places(program), build_id_of(program)) == [PLAIN, INLINED]


@pytest.mark.parametrize("is_separate", [False, True])
def test_compressed_sections_are_read(is_separate):
    path = program = compile_program(SOURCE, "-gz")
    if is_separate:
        split_off_debug_info(program, "debug")
        path = "stripped"
    assert ask(path, places(program)) == [PLAIN, INLINED]


@pytest.mark.parametrize("offset, damage", [(8, b"\xff" * 7), (8, b"\x01"), (40, b"\xff" * 20)],
                         ids=["huge size", "wrong size", "stream"])
def test_a_damaged_compressed_section_leaves_the_names(offset, damage):
    program = compile_program(SOURCE, "-gz")
    begin = int(re.search(r"\.debug_info +PROGBITS +\w+ (\w+)", tool("readelf", "-SW", program))[1], 16)
    contents = bytearray(program.read_bytes())
    contents[begin + offset:begin + offset + len(damage)] = damage
    Path("damaged").write_bytes(contents)
    assert ask("damaged", places(program))[0] == [("plain", "plain", "", 0)]


def test_reads_split_dwarf():
    tool("gcc", "-O2", "-g", "-gsplit-dwarf", PATH, "-o", "split")
    assert ask("split", places("./split")) == [PLAIN, INLINED]


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_demangles(compiler):
    tool(compiler, "--version")
    source = "command/places.cpp"
    program = compile_program(source, "-O0", compiler=compiler)
    method, static = [(str(PROGRAMS / source), marker_line(source, name)) for name in ("METHOD", "STATIC")]
    assert ask(program, places(program)) == [
        [("shop::Cart<int>::add(int const&)", "_ZN4shop4CartIiE3addERKi", *method)],
        [("shop::pay(long)", "_ZN4shopL3payEl", *static)],
    ]


@pytest.mark.parametrize("debug_info", ["0", "2"])
@pytest.mark.parametrize("symbol, function", [
    ("_ZN4shop4Cart3add17h0123456789abcdefE", "shop::Cart::add"),
    ("_ZN52_$LT$shop..Cart$u20$as$u20$core..ops..drop..Drop$GT$4drop17h0123456789abcdefE.llvm.42",
     "<shop::Cart as core::ops::drop::Drop>::drop"),
    ("_RINvCs1234_4shop3payjEB2_.llvm.42", "shop::pay::<usize>"),
    ("_Ready", None),
], ids=["legacy", "legacy with dots", "v0", "neither"])
def test_demangles_rust_symbols(symbol, function, debug_info):
    program = compile_program(SOURCE, f"-g{debug_info}")
    tool("objcopy", f"--redefine-sym=plain={symbol}", program, "renamed")
    [[answer], _] = ask("renamed", places(program))
    unmangled = "plain" if int(debug_info) else symbol
    assert answer[:2] == (function or unmangled, symbol.removesuffix(".llvm.42"))


@pytest.mark.parametrize("mangling", [[], ["-Csymbol-mangling-version=v0"]], ids=["default", "v0"])
def test_gives_rust_functions_and_lines(mangling):
    source = "command/places.rs"
    tool("rustc", "-g", "--crate-type=cdylib", *mangling, PROGRAMS / source, "-o", "rust.so")
    address, _ = symbol("rust.so", r"_\w+6places4shop3pay\w*")
    [[(function, _, file, line)]] = ask("rust.so", [f"{address:x}"])
    assert (function, file, line) == ("places::shop::pay", str(PROGRAMS / source), marker_line(source, "PAY"))


def test_makes_a_relative_source_path_absolute():
    tool("gcc", "-O2", "-g", os.path.relpath(PATH), "-o", "relative")
    assert ask("relative", places("./relative")) == [PLAIN, INLINED]


@pytest.mark.parametrize("build_id", ["sha1", "none"])
@pytest.mark.parametrize("debug_file", ["places.debug", ".debug/places.debug"])
def test_follows_a_debug_link(debug_file, build_id):
    Path(".debug").mkdir()
    program = compile_program(SOURCE, f"-Wl,--build-id={build_id}")
    split_off_debug_info(program, debug_file)
    assert ask("stripped", places(program)) == [PLAIN, INLINED]


@pytest.mark.parametrize("build_id", ["sha1", "none"])
def test_ignores_the_debug_file_of_another_build(build_id):
    program = compile_program(SOURCE, f"-Wl,--build-id={build_id}")
    split_off_debug_info(program, "places.debug")
    other = compile_program(SOURCE, f"-Wl,--build-id={build_id}", "-g3")
    tool("objcopy", "--only-keep-debug", other, "places.debug")
    assert ask("stripped", places(program)) == [[], []]


def test_finds_a_debug_file_by_build_id_even_when_the_module_is_gone():
    libc = re.search(r"(/\S+libc\.so\.6)", tool("ldd", COMMAND))[1]
    build_id = build_id_of(libc)
    if not Path(f"/usr/lib/debug/.build-id/{build_id[:2]}/{build_id[2:]}.debug").exists():
        pytest.skip("needs libc's debug package")
    address, _ = symbol(libc, "strdup", "-D")
    for path in libc, "/gone/libc.so.6":
        [[(_, linkage_name, file, line)]] = ask(path, [f"{address:x}"], build_id)
        assert (linkage_name, Path(file).name, line > 0) == ("strdup", "strdup.c", True)


def test_ignores_a_debug_file_that_nothing_links_to():
    program = compile_program(SOURCE, "-Wl,--build-id=none")
    tool("objcopy", "--only-keep-debug", program, "stripped.debug")
    tool("objcopy", "--strip-all", program, "stripped")
    assert ask("stripped", places(program)) == [[], []]


def test_reads_debug_info_that_dwz_shares_between_files():
    program = compile_program(SOURCE)
    for name in "one", "two":
        shutil.copy(program, name)
    tool("dwz", "-m", "shared.debug", "one", "two")
    assert ".gnu_debugaltlink" in tool("readelf", "-SW", "one")
    assert ask("one", places(program)) == [PLAIN, INLINED]


@pytest.mark.parametrize("flag", ["-pie", "-no-pie"])
def test_names_functions_from_a_compressed_symbol_table(flag):
    program = compile_program(SOURCE, flag)
    tool("objcopy", "--only-keep-debug", program, "symbols")
    tool("objcopy", "--strip-debug", "symbols")
    tool("xz", "symbols")
    tool("objcopy", "--strip-all", "--add-section=.gnu_debugdata=symbols.xz", program, "stripped")
    assert ask("stripped", places(program)) == [[(name, name, "", 0)] for name in ("plain", "main")]


@pytest.fixture
def debuginfod():
    """Serves the test's folder on loopback. Gives the variables that name it, and the paths asked for."""
    if "libdebuginfod.so.1" not in tool("/sbin/ldconfig", "-p"):
        pytest.skip("needs libdebuginfod")
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield {"DEBUGINFOD_URLS": f"http://127.0.0.1:{server.server_port}",
               "DEBUGINFOD_CACHE_PATH": Path.cwd() / "cache"}, asked
        server.shutdown()


@pytest.mark.parametrize("flag", ["-pie", "-no-pie"])
@pytest.mark.parametrize("module", ["stripped", "unlinked", "gone"])
def test_asks_debuginfod_only_with_the_flag(debuginfod, module, flag):
    variables, asked = debuginfod
    program = compile_program(SOURCE, flag)
    build_id = build_id_of(program)
    served = Path("buildid", build_id, "debuginfo")
    served.parent.mkdir(parents=True)
    split_off_debug_info(program, served)
    tool("objcopy", "--strip-all", program, "unlinked")
    assert (ask(module, places(program), build_id, env=variables), asked) == ([[], []], [])
    assert ask(module, places(program), build_id, "--debuginfod", env=variables) == [PLAIN, INLINED]
    assert asked == [f"/{served}"]


def test_debuginfod_needs_a_server():
    result = run_command([COMMAND, "symbolize", "--debuginfod"])
    assert (result.status, result.stderr) == (2, "ckalloc: --debuginfod: DEBUGINFOD_URLS names no server\n")


def test_gives_nothing_from_a_file_that_was_rebuilt():
    program = compile_program(SOURCE)
    assert ask(program, places(program), "ab" * 20) == [[], []]


def test_uses_a_symbol_only_for_addresses_inside_it():
    program = compile_program(SOURCE, "-g0")
    address, size = symbol(program, "plain")
    tool("objcopy", "--strip-all", "--keep-symbol=plain", program, "one-symbol")
    edges = [f"{at:x}" for at in (address - 1, address, address + size - 1, address + size)]
    named = [("plain", "plain", "", 0)]
    assert ask("one-symbol", edges) == [[], named, named, []]


def test_reads_a_file_of_another_architecture():
    tool("aarch64-linux-gnu-gcc", "-O0", "-g", "-shared", "-fPIC", PATH, "-o", "arm.so")
    address, size = symbol("arm.so", "plain", nm="aarch64-linux-gnu-nm")
    assert PLAIN in ask("arm.so", [f"{at:x}" for at in range(address, address + size, 4)])


def test_escapes_names_both_ways():
    shutil.copy(PATH, "a\tb\\c\x1b.c")
    tool("gcc", "-g", f"-I{PROGRAMS}/command", "a\tb\\c\x1b.c", "-o", "odd\n name")
    [[(_, _, file, _)], _] = ask("odd\\x0a name", places("./odd\n name"))
    assert file == f"{Path.cwd()}/a\\x09b\\x5cc\\x1b.c"


def test_cuts_a_long_name():
    program = compile_program(SOURCE, "-Dplain=" + "x" * 5000)
    [[(function, _, file, _)], _] = ask(program, places(program))
    assert (function, file) == ("x" * 2047, PATH)


def test_answers_every_request_whatever_it_names():
    program = compile_program(SOURCE)
    os.mkfifo("pipe")
    Path("cut").write_bytes(program.read_bytes()[:3000])
    tool("gcc", "-g", "-c", PATH, "-o", "object")
    requests = [f"ffffff - {path}" for path in ("missing", "pipe", ".", "cut", "object", PATH)]
    requests += ["nonsense", "", "zz - x"]
    result = run_command([COMMAND, "symbolize"], stdin="\n".join(requests) + "\n")
    assert (result.status, result.stdout) == (2, "\n" * len(requests))
    assert "line 7: expected ADDRESS BUILD-ID PATH" in result.stderr


def test_answers_before_its_input_ends():
    program = compile_program(SOURCE)
    with subprocess.Popen([COMMAND, "symbolize"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as helper:
        print(places(program)[0], "-", program, file=helper.stdin, flush=True)
        assert helper.stdout.readline().startswith("plain\t")
    assert helper.returncode == 0


def test_shows_places_to_people():
    program = shutil.copy(compile_program(SOURCE), "./c++ program")
    place = f"{program}+0x{places(program)[1]}"
    result = run_command([COMMAND, "symbolize", place])
    lines = [place, *(f"  {function}  {file}:{line}" for function, _, file, line in INLINED)]
    assert (result.status, result.stdout.splitlines()) == (0, lines)


@pytest.mark.parametrize("place, status, message", [
    ("program", 2, "expected MODULE+0xOFFSET"),
    ("program+0xzz", 2, "expected MODULE+0xOFFSET"),
    ("libmissing.so+0x10", 2, "cannot read libmissing.so: No such file or directory"),
    (f"{PATH}+0x10", 2, "not an ELF file"),
    (f"{COMMAND}+0x1", 1, "no symbol or debug info covers this address"),
], ids=["no offset", "bad offset", "missing", "not ELF", "unknown"])
def test_says_why_a_place_has_no_answer(place, status, message):
    result = run_command([COMMAND, "symbolize", place])
    assert result.status == status
    assert message in result.stderr + result.stdout
