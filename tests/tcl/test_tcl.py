"""libckalloc-tcl.so, in the real tclsh and with a small extension."""

import functools
import platform
import re
import shutil
import signal
from pathlib import Path

import pytest
import support
from support import (ABORTED, BUILD, COMMAND, LIBRARY, PROGRAMS, ROOT, compile_program, line_in, marker_line,
                     read_findings, read_messages, read_trace, run_command, text_stack)

TCL_LIBRARY = BUILD / "libckalloc-tcl.so"
EXTENSION = "tcl/extension.c"
SIZE = 1001  # of the extension's packets

pytestmark = [pytest.mark.native("Tcl belongs to the build machine"),
              pytest.mark.skipif(not TCL_LIBRARY.exists(), reason="needs Tcl's headers")]


class Tcl:
    """The Tcl that the running test is about."""

    version = shell = library = flags = None
    variables = {}


def installed_file(name):
    return Path(run_command(["gcc", f"-print-file-name={name}"]).stdout.strip())


@functools.cache
def link_bound(version, *flags):
    """Links Tcl's static library into a shared one that binds its own calls, as Ubuntu's does."""
    name = f"libtcl{version}.so"
    others = re.findall(r"NEEDED.*\[(.*)\]", run_command(["readelf", "-d", installed_file(name)]).stdout)
    return compile_program("tcl/bound.c", "-shared",
                           f"-Wl,-Bsymbolic-functions,-soname,{name}", *flags, "-Wl,--whole-archive",
                           installed_file(f"libtcl{version}.a"), "-Wl,--no-whole-archive",
                           *(f"-l:{other}" for other in others), name=name)


@pytest.fixture(autouse=True, params=["8.6", "8.6 bound", "9.0", "9.0 bound"])
def each_tcl(request):
    Tcl.version, *bound = request.param.split()
    Tcl.shell = shutil.which(f"tclsh{Tcl.version}")
    found = run_command(["pkg-config", "--cflags", f"tcl{Tcl.version}"])
    if not Tcl.shell or found.status:
        pytest.skip(f"needs Tcl {Tcl.version}")
    if bound and platform.machine() != "x86_64":
        pytest.skip("a Tcl that binds its own calls is diverted only on x86-64")
    Tcl.flags = found.stdout.split()
    Tcl.library = link_bound(Tcl.version) if bound else installed_file(f"libtcl{Tcl.version}.so")
    Tcl.variables = {"LD_LIBRARY_PATH": Tcl.library.parent} if bound else {}


def only(*names):
    return pytest.mark.parametrize("each_tcl", names, indirect=True)


def run(program, args=(), env={}, **options):
    return support.run(program, args, env={**Tcl.variables, **env}, **options)


def line(marker):
    return marker_line(EXTENSION, marker)


def build_extension(*flags):
    return compile_program(EXTENSION, "-w", *Tcl.flags, *flags, f"-ltclstub{Tcl.version}")


def tclsh(script, extension=None, preload=(TCL_LIBRARY,), **options):
    Path("script.tcl").write_text((f"load {extension} Probe\n" if extension else "") + script, "utf-8")
    return run(Tcl.shell, ["script.tcl"], preload=preload, **options)


def output(result):
    """The lines printed by a run that must be clean."""
    assert (result.status, result.stderr) == (0, "")
    return result.stdout.splitlines()


@pytest.fixture
def plain():
    return build_extension()


@pytest.fixture(params=[(), ("-DTCL_MEM_DEBUG",)], ids=["plain", "mem_debug"])
def extension(request):
    return build_extension(*request.param)


@pytest.fixture
def bystander():
    return compile_program("tcl/bystander.c", f"-I{ROOT / 'include'}")


@only("8.6")
def test_needs_only_libc_and_the_tracker():
    needed = re.findall(r"NEEDED.*\[(.*)\]", run_command(["readelf", "-d", TCL_LIBRARY]).stdout)
    assert set(needed) - {"libpthread.so.0"} == {"libckalloc.so.0", "libc.so.6"}
    exported = run_command(["nm", "-D", "--defined-only", TCL_LIBRARY]).stdout.split()[2::3]
    assert "Tcl_Alloc" in exported
    assert [name for name in exported if not name.startswith("Tcl")] == ["ck_private_tcl_sees_module"]


@pytest.mark.parametrize("settings", [{}, {"env": {"TCL_FINALIZE_ON_EXIT": 1}}, {"pages": "high"},
                                      {"validate_every": 1000}, {"only": "another"}], ids=str)
def test_correct_script_runs_as_usual_and_in_silence(settings):
    script = PROGRAMS / "tcl/workout.tcl"
    expected = output(run(Tcl.shell, [script], preload=()))
    assert output(run(Tcl.shell, [script], preload=[TCL_LIBRARY], **settings)) == expected


@pytest.mark.parametrize("ending", ["", "exit 3", "proc p {} {exit 3}; coroutine c p", "error failed",
                                    "interp create child; child eval {exit 3}", "after idle pending",
                                    "foreach name {A B C} {set env($name) value}"])
@pytest.mark.parametrize("env", [{}, {"TCL_FINALIZE_ON_EXIT": 1}], ids=["quick", "finalized"])
def test_no_way_of_ending_is_called_a_leak(ending, env):
    ours, usual = tclsh(ending, env=env), tclsh(ending, preload=(), env=env)
    assert (ours.status, ours.stderr) == (usual.status, usual.stderr)


@pytest.mark.parametrize("preload", [[TCL_LIBRARY], [TCL_LIBRARY, LIBRARY], [LIBRARY, TCL_LIBRARY]])
def test_one_tracker_has_both_allocators(plain, preload):
    result = tclsh("probe to_free", plain, preload, json="found.json")
    assert result.status == ABORTED
    assert [finding["kind"] for finding in read_findings("found.json")] == ["mismatched-free"]


@pytest.mark.parametrize("flags", [(), ("-DTCL_MEM_DEBUG",), ("-DTCL_MEM_DEBUG", "-s")], ids=str)
def test_every_form_is_charged_to_its_caller(flags):
    result = tclsh("memory trace on; puts [probe every_form]; memory trace off", build_extension(*flags))
    assert result.stdout == "1\n"
    assert [(each.word, each.size - SIZE, each.line) for each in read_trace(result.stderr)
            if each.file == "extension.c" and each.size >= SIZE] == [
        ("ckalloc", 0, line("ALLOC")), ("ckalloc", 1, line("ATTEMPT")),
        ("ckalloc", 2, line("GROW")), ("ckfree", 0, line("GROW")),
        ("ckalloc", 3, line("ATTEMPT_GROW")), ("ckfree", 2, line("ATTEMPT_GROW")),
        ("ckfree", 3, line("FREE_FIRST")), ("ckfree", 1, line("FREE_SECOND"))]


def test_null_pointers_and_empty_packets(extension):
    assert output(tclsh("puts [probe edges]", extension)) == ["1"]


@only("8.6", "8.6 bound")
def test_tcl_8_sizes_have_32_bits(plain):
    listing = output(tclsh("probe dirty_size; puts [memory display -]", plain))
    assert [entry for entry in listing if f" {SIZE} @ extension.c " in entry]


@only("9.0", "9.0 bound")
def test_tcl_9_sizes_have_64_bits(plain):
    result = tclsh("memory trace on; probe huge", plain, fills="off")
    assert [each.size for each in read_trace(result.stderr) if each.file == "extension.c"] == [2**32 + 5] * 2


def test_overflow(extension):
    result = tclsh("probe overflow", extension)
    assert result.status == ABORTED
    first, second = read_messages(result.stderr)[:2]
    assert re.fullmatch(rf"high guard failed at \w+, extension.c {line('OVERFLOW_FOUND')}", first)
    assert "(11 bytes)" in second
    assert text_stack(result.stderr, "allocated by Tcl_Alloc")[0].endswith(f":{line('OVERFLOW_ALLOCATED')}")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="code is rewritten only on x86-64")
def test_the_allocator_is_replaced_in_rewritten_code_too():
    script = PROGRAMS / "tcl/workout.tcl"
    result = run(Tcl.shell, [script], preload=[TCL_LIBRARY], check_uninitialised="on", json="found.json")
    assert (result.status, result.stdout) == (0, run(Tcl.shell, [script], preload=()).stdout)
    assert read_findings("found.json") == [] and "gets a page" not in result.stderr
    assert tclsh("memory info", check_accesses="on").status == 0


def test_find_names_the_write(plain):
    Path("script.tcl").write_text(f"load {plain} Probe; probe overflow")
    result = run_command([COMMAND, "find", "--tcl", "--", Tcl.shell, "script.tcl"], Tcl.variables)
    assert f"extension.c:{line('OVERFLOW_GUILTY')}\n" in result.stderr


@pytest.mark.parametrize("action, kind, marker", [
    ("free_twice", "double-free", "TWICE"),
    ("to_free", "mismatched-free", "TO_FREE"),
    ("to_realloc", "mismatched-free", "TO_REALLOC"),
    ("from_malloc", "mismatched-free", "FROM_MALLOC"),
    ("grow_from_malloc", "mismatched-free", "GROW_FROM_MALLOC"),
    ("malloc_to_core", "mismatched-free", "TO_CORE"),
])
def test_bad_frees(extension, action, kind, marker):
    assert tclsh(f"probe {action}", extension, json="found.json").status == ABORTED
    [finding] = read_findings("found.json")
    assert (finding["kind"], line_in(EXTENSION, finding["stacks"]["found"])) == (kind, line(marker))


@pytest.mark.parametrize("action, marker", [("leak", "LEAKED"), ("leak_at_exit", "DROPPED")])
def test_only_the_lost_packet_is_a_leak(extension, action, marker):
    assert tclsh(f"probe {action}; probe keep; clock format 0", extension, json="found.json").status == 0
    [finding] = read_findings("found.json")
    assert (finding["kind"], finding["bytes"]) == ("leak", SIZE)
    assert line_in(EXTENSION, finding["stacks"]["allocated"]) == line(marker)


def test_attempts_fail_softly(extension):
    result = tclsh("memory limit 100M; puts [probe attempt_too_much]", extension)
    assert (result.status, result.stdout) == (0, "1\n")


@pytest.mark.parametrize("verb", ["alloc", "realloc"])
def test_other_forms_panic(verb):
    script = f"memory limit 100M; probe {verb}_too_much"
    result = tclsh(script, build_extension())
    panicked = ABORTED if Tcl.version == "8.6" else -signal.SIGILL
    assert result.status == panicked and f"unable to {verb} {2**30} bytes\n" in result.stderr
    place = f"{PROGRAMS / EXTENSION} line {line(verb.upper() + '_TOO_MUCH')}"
    labelled = tclsh(script, build_extension("-DTCL_MEM_DEBUG"))
    assert f"unable to {verb} {2**30} bytes, {place}\n" in labelled.stderr


def test_threads(extension):
    assert output(tclsh("puts [probe threads]", extension)) == ["0"]


def test_leak_idiom_under_tcltest(extension):
    result = tclsh(f"source {PROGRAMS / 'tcl/suite.tcl'}", extension, leaks="off")
    assert re.search(r"Total\t6\tPassed\t6\t", output(result)[-1]), result.stdout


def test_validate_all_memory(extension):
    script = "probe keep; probe validate; puts whole; flush stdout; probe damage; probe validate"
    result = tclsh(script, extension)
    assert (result.status, result.stdout) == (ABORTED, "whole\n")
    assert re.fullmatch(r"high guard failed at \w+, checkpoint 42", read_messages(result.stderr)[0])


@pytest.mark.parametrize("action", ["dump", "display"])
def test_dump_active_memory(plain, action):
    script = f"probe keep; foreach path {{list missing/list}} {{puts [probe {action}]}}"
    assert output(tclsh(script, plain)) == ["0", "1"]
    assert f" {SIZE} @ extension.c {line('KEPT')}" in Path("list").read_text()


def test_get_memory_info(plain):
    script = """foreach round {1 2} {
        lassign [probe memory_info] list
        puts [join $list ,]
        time {probe leak} 1000
    }"""
    before, after = (text.split(",") for text in output(tclsh(script, plain, leaks="off")))
    assert before[0] == after[0] == "shared"
    pairs = [([*map(int, old.split())], [*map(int, new.split())]) for old, new in zip(before[1:], after[1:])]
    assert {len(new) for old, new in pairs} == {7}
    [(old, new)] = [(old, new) for old, new in pairs if new[4] - old[4] >= 1000 * SIZE]
    assert SIZE < new[0] < 2 * SIZE and new[2] - old[2] >= 1000 > new[3] - old[3]


@only("8.6", "8.6 bound")  # Tcl 9 has no Tcl_MakeSafe
def test_which_interpreters_have_the_command(plain):
    assert output(tclsh("""
        foreach flags {{} -safe} {puts <[[interp create {*}$flags] eval {info commands memory}]>}
        rename memory {}
        probe init_memory
        puts [memory trace]
        interp create child
        load {} Probe child
        child eval {probe make_safe}
        puts "[catch {child eval {memory display list}}] $errorCode"
        puts <[child eval {rename memory {}; probe init_memory; info commands memory}]>
    """, plain)) == ["<memory>", "<>", "off", "1 CKALLOC UNSAFE", "<>"]


@pytest.mark.parametrize("words, code, message", [
    ("", "TCL WRONGARGS", r'wrong # args: should be "memory option \?arg \.\.\.\?"'),
    ("info now", "TCL WRONGARGS", 'wrong # args: should be "memory info"'),
    ("trace on off", "TCL WRONGARGS", r'wrong # args: should be "memory trace \?value\?"'),
    ("x", "TCL LOOKUP INDEX option x", 'bad option "x": must be active, break_on_malloc, .*, or validate.*'),
    ("trace maybe", "CKALLOC REFUSED", "trace maybe: expected .*"),
    ("active missing/list", "CKALLOC REFUSED", ".*missing/list: No such file or directory"),
    ("objs list", "CKALLOC UNSUPPORTED", ".*TCL_MEM_DEBUG.*"),
])
@only("8.6", "9.0")
def test_errors(words, code, message):
    status, text = output(tclsh(f'puts "[catch {{memory {words}}} message] $errorCode\\n$message"'))
    assert status == "1 " + code and re.fullmatch(message, text)


def test_check_is_an_error_when_the_program_goes_on(plain):
    result = tclsh('probe keep; memory check; probe damage; puts "[catch {memory check}] $errorCode"', plain,
                   on_error="continue")
    assert result.stdout == "1 CKALLOC DAMAGED\n" and "high guard failed" in result.stderr


def test_growth_and_leaks_are_results(plain):
    script = "memory mark; time {probe leak} 100; puts [memory growth]; puts ---; puts [memory leaks]"
    for answer in "\n".join(output(tclsh(script, plain, leaks="off"))).split("---"):
        assert re.search(r"extension\.c:(\d+)", answer)[1] == str(line("LEAKED"))


@only("8.6")  # Tcl 9 expands no ~
def test_file_names_are_read_as_tcl_reads_them():
    Path("home").mkdir()
    script = """memory active {a "b" 'c'}; memory onexit ~/last"""
    output(tclsh(script, env={"HOME": Path("home").absolute()}))
    assert " @ libtcl" in Path("a \"b\" 'c'").read_text() and " @ libtcl" in Path("home/last").read_text()


@pytest.mark.parametrize("options", [{}, {"trace": "on"}, {"info": "on", "leaks": "all", "misspelt": 1}],
                         ids=str)
@only("8.6", "9.0")
def test_children_without_tcl_are_silent(bystander, options):
    result = tclsh(f"puts [catch {{exec {bystander}}} message]$message", **options)
    assert (result.status, result.stdout) == (0, "0\n")


@only("8.6")
def test_faults_of_children_are_reported(bystander):
    assert "high guard failed" in tclsh(f"catch {{exec {bystander} overflow}} message; puts $message").stdout


@only("8.6")
def test_a_child_that_links_the_library_is_heard():
    linked = compile_program("tcl/bystander.c", f"-I{ROOT / 'include'}", "-DCK_MEM_DEBUG", f"-L{BUILD}",
                             "-lckalloc", f"-Wl,-rpath,{BUILD}")
    assert tclsh(f"catch {{exec {linked}}} message; puts $message").stdout.count("leaked in all") == 1


def test_untracked_process_has_tcls_own_allocator(extension):
    script = """puts "<[info commands memory]> [probe every_form] [probe edges]"
        probe init_memory; probe validate; set path list; probe dump
        puts "<[info commands memory]> [file exists list] [regexp {thread0x} [probe memory_info]]" """
    assert output(tclsh(script, extension, only="another", trace="on")) == ["<> 1 1", "<> 0 1"]


def test_tcl_loaded_late_and_locally(plain):
    host = compile_program("tcl/late_host.c", *Tcl.flags)
    library = Tcl.library
    assert output(run(host, [library, "memory trace"], preload=[TCL_LIBRARY])) == ["off"]
    assert output(run(host, [library, "info commands memory"], preload=[TCL_LIBRARY], only="other")) == [""]
    leaking = run(host, [library, f"load {plain} Probe; probe leak"], preload=[TCL_LIBRARY])
    assert f"leaked in all: {SIZE} bytes" in leaking.stderr.replace(",", "")


def test_an_applications_own_command_stays():
    embedder = compile_program("tcl/embedder.c", *Tcl.flags, f"-ltcl{Tcl.version}")
    assert output(run(embedder, preload=[TCL_LIBRARY])) == ["own"]


@only("8.6 bound")
def test_tcl_that_cannot_be_diverted_keeps_its_allocator():
    library = link_bound(Tcl.version, "-DDETOUR", "-Wl,--wrap=TclpFree")
    result = tclsh("puts <[info commands memory]>", env={"LD_LIBRARY_PATH": library.parent}, leaks="off")
    assert (result.status, result.stdout) == (0, "<>\n")
    [message] = read_messages(result.stderr)
    assert message.startswith("Tcl's allocator is not tracked") and library.name in message


@only("8.6")
def test_the_manuals_commands():
    page = (ROOT / "docs/tcl.md").read_text()
    shown = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ |```).*\n)*)", page)
    assert shown
    for command, expected in shown:
        if command.startswith("cat "):
            Path(command.split()[1]).write_text(expected)
        result = run_command(["sh", "-c", f'PATH="{BUILD}:$PATH"; {command}'])
        printed, expected = (re.sub(r" +\d{3,}", " N", text.strip()) for text in (result.stdout, expected))
        assert (result.status, result.stderr, printed) == (0, "", expected)
