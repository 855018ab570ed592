"""ckalloc-valgrind with Valgrind's own clients, beside the real one."""

import os
import platform
import re
import shutil
import socket
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import BUILD, ROOT, compile_program, load_bug, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

OURS = BUILD / "ckalloc-valgrind"
GATES = "faults/gates.c"
BUGS = [
    "guard_missing_terminator", "guard_empty_packet", "free_twice", "mismatch_new_free", "leak_early_return"]
needs_valgrind = pytest.mark.skipif(not shutil.which("valgrind"), reason="needs Valgrind")


def check(*words, env=None):
    return run_command([OURS, *words], env)


def succeed(*command, env=None):
    result = run_command(command, {"HOME": Path.cwd(), **(env or {})})
    assert result.status == 0, result.stdout + result.stderr
    return result


def xml_kinds(text):
    document = ElementTree.fromstring(text)
    assert document.findtext("protocolversion") == "4"
    return Counter(error.findtext("kind") for error in document.iter("error"))


@pytest.mark.parametrize("case, functions", [
    ("by_name", ["calloc", "xcalloc"]), ("through_libc", ["malloc", "strdup", "xstrdup"]),
    ("by_use", ["malloc", "obtain"])])
def test_a_leak_through_a_wrapper_has_its_true_stack(case, functions):
    words = "--leak-check=full", "--error-exitcode=9", compile_program("leaks/wrappers.c"), case
    log = check("--gen-suppressions=all", *words).stderr
    assert re.findall(r"(?:at|by) 0x\w+: (\w+)", log)[:len(functions) + 1] == [*functions, case]
    Path("entries").write_text("".join(re.findall(r"(?ms)^{.*?^}\n", log)))
    assert (check(*words).status, check("--suppressions=entries", *words).status) == (9, 0)


def test_a_thousand_leaks_all_arrive():
    Path("many.c").write_text("#include <stdlib.h>\nvoid *volatile held;\nint main(void) {\n"
                              + "".join(f"held = malloc({size});\n" for size in range(1, 1001))
                              + "held = 0; }\n")
    succeed("gcc", "-g", "many.c", "-o", "many")
    log = check("--leak-check=full", "./many").stderr
    assert [int(line) for line in re.findall(r"main \(many.c:(\d+)\)", log)] == list(range(4, 1004))


@needs_valgrind
@pytest.mark.parametrize("name", BUGS)
def test_status_and_xml_agree_with_valgrind(name):
    verdicts = []
    for tool in OURS, "valgrind":
        for fixed in False, True:
            result = run_command([
                tool, "--leak-check=full", "--error-exitcode=9", "--xml=yes", "--xml-file=out.xml",
                load_bug(name).build(fixed)])
            verdicts.append((result.status, xml_kinds(Path("out.xml").read_text())))
    assert verdicts[:2] == verdicts[2:] and verdicts[0][0] == 9


def test_the_banner_says_what_it_is():
    text = check("true").stderr
    assert "ckalloc" in text.splitlines()[0] and "standing in for Memcheck" in text
    assert "ERROR SUMMARY: 0 errors from 0 contexts" in text and check("-q", "true").stderr == ""


def test_it_goes_on_after_an_error_unless_told_not_to():
    program = compile_program("faults/vendor.cpp")
    assert check(program).stdout != ""
    stopped = check("--exit-on-first-error=yes", "--error-exitcode=4", program)
    assert (stopped.status, stopped.stdout) == (4, "")


def test_a_repeated_overflow_is_one_error_and_gets_its_line():
    text = check(compile_program("faults/sampled.c"), "repeat_overflow").stderr
    assert text.count("Invalid write") == 1 and "only found the damage" not in text


@pytest.mark.parametrize("flags, is_followed",
                         [([], False), (["--trace-children=yes"], True),
                          (["--trace-children=yes", "--trace-children-skip=*/free_*"], False)])
def test_children_are_followed_only_on_request(flags, is_followed):
    result = check(*flags, "sh", "-c", f"{load_bug('free_twice').build()}; true")
    assert ("Invalid free()" in result.stderr) == is_followed


def test_flags_come_from_the_variable_and_the_file_too():
    Path(".valgrindrc").write_text("--error-exitcode=5\n")
    Path(".valgrindrc").chmod(0o600)
    result = check(
        load_bug("free_twice").build(), env={
            "VALGRIND_OPTS": "--log-file=log.%q{JOB}.%p",
            "JOB": "a"})
    assert result.status == 5 and "Invalid free()" in Path(f"log.a.{result.pid}").read_text()


def test_xml_goes_to_a_socket():
    with socket.create_server(("127.0.0.1", 0)) as server:
        check("--xml=yes", f"--xml-socket=127.0.0.1:{server.getsockname()[1]}",
              load_bug("free_twice").build())
        with server.accept()[0] as client:
            assert xml_kinds(client.makefile().read()) == {"InvalidFree": 1}


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
@pytest.mark.parametrize("follows", ["no", "yes"])
def test_a_program_is_not_taken_for_dead_while_it_starts(follows):
    """The exec is made to fall between the opening of the process's files and their reading."""
    program = load_bug("free_twice").build()
    delays = "-e inject=execve:delay_enter=100000 -e inject=read:delay_enter=300000:when=1"
    traced = f'exec strace -D -f -o calls -P /proc/$$/maps -P /proc/$$/stat -P {program} {delays} "$@"'
    result = run_command(["sh", "-c", traced, "sh", OURS, f"--trace-children={follows}", "--xml=yes",
                          "--xml-file=out.xml", program])
    assert xml_kinds(Path("out.xml").read_text()) == {"InvalidFree": 1}, result.stderr


def test_a_flag_that_matters_gets_a_line_unless_quiet():
    assert "ignores --track-fds=yes" in check("--track-fds=yes", "--fair-sched=yes", "true").stderr
    assert check("-q", "--track-origins=yes", "true").stderr == ""


def test_the_version_begins_with_the_level_that_it_stands_in_for():
    assert re.fullmatch(r"valgrind-3\.19\.0-ckalloc-[\d.]+\n", check("--version").stdout)


@needs_valgrind
def test_another_tool_and_a_static_program_go_to_the_real_one():
    Path("links").mkdir()
    Path("links/valgrind").symlink_to(OURS)
    env = {"PATH": f"{Path.cwd()}/links:{os.environ['PATH']}"}
    result = check("--stacks=yes", "--tool=massif", "--massif-out-file=profile", "true", env=env)
    assert (result.status, "handing over" in result.stderr, Path("profile").exists()) == (0, True, True)
    static = check(compile_program(GATES, "-static"), "work", env=env).stderr
    assert "statically linked" in static and "Using Valgrind" in static


@pytest.mark.parametrize("has_wrapper", [False, True])
def test_with_no_real_one_they_are_refused(has_wrapper):
    if has_wrapper:
        Path("valgrind").write_text(f'#!/bin/sh\nexec {OURS} "$@"\n')
        Path("valgrind").chmod(0o700)
    for words in ["--tool=massif", "/bin/true"], ["-q", compile_program(GATES, "-static"), "work"]:
        result = check(*words, env={"PATH": Path.cwd()})
        assert result.status == 1 and "no Valgrind to hand over to" in result.stderr


def on_both(observe):
    """What `observe` gives for ours, which must be what it gives for the real one."""
    seen = []
    for tool in OURS, "valgrind":
        for path in Path().glob("out.*"):
            path.unlink()
        seen.append(observe(tool))
    assert seen[0] == seen[1]
    return seen[0]


@needs_valgrind
@pytest.mark.parametrize("flags, words, status", [
    (["--main-stacksize=50000000"], ["deeply"], 0),
    (["--leak-check=full", "--errors-for-leak-kinds=all"], ["with_output_unflushed"], 0),
    (["--alignment=128"], ["with_alignment"], 0),
    (["--leak-check=full"], ["in_child", 2], 9),
    ([], ["by_syscall", 1], 9),
])
def test_statuses_agree_with_valgrind(flags, words, status):
    command = ["-q", "--error-exitcode=9", *flags, compile_program(GATES), *words]
    assert on_both(lambda tool: run_command([tool, *command]).status) == status


def test_output_that_the_program_drops_stays_dropped():
    assert check("--leak-check=full", "--show-reachable=yes", compile_program(GATES),
                 "with_output_unflushed").stdout == ""


@needs_valgrind
@pytest.mark.parametrize("flags", [["--log-file=out.%q{JOB}"], ["--xml=yes", "--xml-file=out.%q{JOB}"]])
@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_child_names_its_file_by_its_own_variables(flags, shell):
    program = compile_program(GATES)

    def files(tool):
        script = f"JOB=sound {program} work 0; JOB=faulty {program} work 1; :"
        run_command([tool, "-q", "--trace-children=yes", *flags, shell, "-c", script], {"JOB": "top"})
        return {path.name: "Invalid free" in path.read_text() for path in Path().glob("out.*")}
    assert on_both(files) == {"out.top": False, "out.sound": False, "out.faulty": True}


@needs_valgrind
def test_xml_names_the_file_behind_a_link():
    Path("deep_plugin.so").symlink_to(compile_program("faults/deep_plugin.cpp"))

    def modules(tool):
        run_command([tool, "--xml=yes", "--xml-file=out.xml", compile_program(GATES), "with_deep_plugin", 1])
        return {name.text for name in ElementTree.parse("out.xml").iter("obj") if "deep_plugin" in name.text}
    assert on_both(modules) == {str(Path("deep_plugin.so").resolve())}


@pytest.mark.parametrize("namespaces", ["-Urn", "-Urpf"])
def test_a_child_in_other_namespaces_is_heard(namespaces):
    if run_command(["unshare", namespaces, "true"]).status:
        pytest.skip("namespaces are not allowed")
    program = compile_program(GATES)
    assert check("unshare", namespaces, "true").status == 0
    text = check("--trace-children=yes", "unshare", namespaces, program, "work", 1).stderr
    assert f"Command: {program} work 1" in text and "Invalid free()" in text


@needs_valgrind
def test_ctest_counts_the_same_defects():
    tests = "".join(f"add_test({name} {load_bug(name).build()})\n" for name in BUGS)
    Path("CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.10)\nproject(p NONE)\ninclude(CTest)\n{tests}")
    counts = []
    for number, tool in enumerate([OURS, shutil.which("valgrind")]):
        succeed("cmake", "-B", f"build{number}", f"-DMEMORYCHECK_COMMAND={tool}")
        output = run_command(["ctest", "--test-dir", f"build{number}", "-T", "memcheck"]).stdout
        counts.append(dict(re.findall(r"(?m)^(.*) - (\d+)$", output.split("Memory checking results:")[1])))
    assert counts[0] == counts[1] and len(counts[0]) >= 4


def test_a_meson_setup_fails_the_faulty_test_only():
    bug = load_bug("guard_missing_terminator")
    Path("meson.build").write_text(f"""project('p')
add_test_setup('memcheck', exe_wrapper: ['{OURS}', '--error-exitcode=1', '--leak-check=full'])
test('faulty', find_program('{bug.build()}'))
test('sound', find_program('{bug.build(fixed=True)}'))""")
    succeed("meson", "setup", "build")
    output = run_command(["meson", "test", "-C", "build", "--setup=memcheck"]).stdout
    assert re.search(r"faulty +FAIL", output) and re.search(r"sound +OK", output)


@pytest.mark.skipif(not Path("/usr/share/aclocal/ax_valgrind_check.m4").exists(),
                    reason="needs autoconf-archive")
def test_make_check_valgrind_fails_the_faulty_test_only():
    shutil.copy(load_bug("free_twice").build(), "faulty")
    shutil.copy(load_bug("free_twice").build(fixed=True), "sound")
    Path("configure.ac").write_text("AC_INIT(p, 1)\nAM_INIT_AUTOMAKE(foreign)\nAX_VALGRIND_CHECK\n"
                                    "AC_CONFIG_FILES(Makefile)\nAC_OUTPUT\n")
    Path("Makefile.am").write_text("TESTS = faulty sound\n@VALGRIND_CHECK_RULES@\n")
    succeed("autoreconf", "-i")
    succeed("./configure", "--enable-valgrind", f"VALGRIND={OURS}")
    result = run_command(["make", "check-valgrind"])
    assert result.status != 0 and "FAIL: faulty" in result.stdout and "PASS: sound" in result.stdout


@pytest.mark.skipif(not Path("/usr/bin/cargo").exists(), reason="needs Cargo")
def test_a_cargo_runner_fails_on_a_use_after_free():
    Path("src").mkdir()
    Path("Cargo.toml").write_text('[package]\nname = "p"\nversion = "0.1.0"\n')
    Path("src/lib.rs").write_text("""#[test] fn sound() { assert_eq!(vec![1, 2].len(), 2); }
#[test] fn stale() { let pointer = vec![7u64; 4].as_ptr(); unsafe { pointer.read_volatile() }; }""")
    runner = f"target.'cfg(all())'.runner = '{OURS} --error-exitcode=9'"
    command = ["cargo", "--config", runner, "test", "--offline", "--lib"]
    succeed(*command, "sound", env={"PATH": "/usr/bin"})
    result = run_command([*command, "stale"], {"PATH": "/usr/bin", "HOME": Path.cwd()})
    assert result.status != 0 and "Invalid read" in result.stderr and "p::stale" in result.stderr


needs_rewriting = pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 code is rewritten")


@needs_rewriting
@pytest.mark.parametrize("case, functions", [
    ("after_realloc", ["realloc", "work"]), ("after_fclose", ["free", "fclose", "work"])])
def test_the_freeing_stack_begins_with_the_true_call(case, functions):
    log = check(compile_program("faults/in_libc.cpp"), case).stderr
    assert re.findall(r"(?:at|by) 0x\w+: (\w+)", log.split("free'd")[1])[:len(functions)] == functions


@needs_rewriting
def test_an_error_names_its_thread():
    words = compile_program("faults/in_libc.cpp"), "in_thread"
    assert re.findall(r"== Thread (\d+):\n==\d+== Invalid read", check(*words).stderr) == ["2", "1"]
    document = ElementTree.fromstring(check("--xml=yes", "--xml-fd=1", *words).stdout)
    assert [error.findtext("tid") for error in document.iter("error")] == ["2", "1"]


def test_the_help_has_the_flags_that_the_manual_calls_obeyed():
    rows = re.findall(r"(?m)^\| (`--.*?) \|", (ROOT / "docs/valgrind.md").read_text())
    flags = set(re.findall(r"--[a-z-]+", " ".join(rows)))
    assert "--alignment" in flags and flags <= set(re.findall(r"--[a-z-]+", check("--help").stdout))
