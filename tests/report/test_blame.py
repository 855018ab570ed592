"""A finding is headed by the user's own line, says only what is known, and no gate passes by accident."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from support import (COMMAND, compile_program, kinds_and_lines, line_in, load_bug, marker_line, read_findings,
                     read_messages, run, run_case, run_command)

SOURCE = "faults/blamed.cpp"
WRAPPERS = "leaks/wrappers.c"
native = pytest.mark.native("runs the command")


def test_the_users_frames_are_kept_under_unoptimised_templates():
    result, [finding] = run_case(SOURCE, "templates")
    assert finding["site"]["line"] == marker_line(SOURCE, "STORE")
    assert line_in(SOURCE, finding["stacks"]["allocated"]) == marker_line(SOURCE, "DEEP")
    assert max(map(len, read_messages(result.stderr)[:-1])) < 160
    assert max(len(frame["function"]) for frame in finding["stacks"]["allocated"]) > 160


@pytest.mark.native("the symbolizer cannot find its libraries")
def test_a_fault_inside_a_library_is_headed_by_the_call_of_it():
    _, [finding] = run_case(SOURCE, "stale_string")
    assert finding["site"]["line"] == marker_line(SOURCE, "SIZE") and "size" in finding["via"]


def test_the_thread_is_named_where_there_are_several():
    assert re.search(r"found by .* in thread \d+", run_case(SOURCE, "in_thread")[0].stderr)


def test_a_cut_stack_says_so():
    assert "allocated" in run_case(SOURCE, "later_reader", depth=1)[1][0]["stack_cut"]


@native
@pytest.mark.parametrize("case, kind, marker", [("free_list", "use-after-free", "NEXT"),
                                                ("later_reader", "high-guard", "COPY")])
def test_find_goes_on_past_a_symptom(case, kind, marker):
    assert not run_case(SOURCE, case, sample="off")[1][0]["exact"]
    run_command([COMMAND, "find", "--sample=off", "--check-accesses=off", "--json=found",
                 compile_program(SOURCE), case])
    assert kinds_and_lines(read_findings("found")) == [(kind, marker_line(SOURCE, marker))]


@native
def test_the_hint_after_an_assertion_can_be_pasted():
    result, _ = run_case(SOURCE, "trip_assertion", "two words", "'", sample="off")
    hint = shlex.split(read_messages(result.stderr)[-1].split(": ", 1)[1])
    assert hint == ["ckalloc", "find", "--", str(compile_program(SOURCE)), "trip_assertion", "two words", "'"]


@pytest.mark.parametrize("case, words", [("wild", "may have been overwritten"),
                                         ("null", "the pointer is NULL"),
                                         ("aligned", "allocated by aligned_alloc")])
def test_a_report_says_what_is_known(case, words):
    assert words in run_case(SOURCE, case)[0].stderr


def test_many_leaks_without_lines_are_folded_after_the_users_own():
    calls = "".join(f"sink = malloc({100 + size});" for size in range(40))
    Path("runtime.c").write_text(
        f"#include <stdlib.h>\nvoid *volatile sink; void start(void) {{{calls} sink = 0;}}")
    Path("own.c").write_text("#include <stdlib.h>\nextern void *volatile sink; void start(void);\n"
                             "int main(void) { sink = malloc(1); start(); }")
    library = compile_program(Path("runtime.c").absolute(), "-shared", "-fPIC", "-g0")
    result = run(compile_program(Path("own.c").absolute(), library), json="findings")
    leaks = [line for line in read_messages(result.stderr) if "direct leak of" in line]
    assert len(leaks) == 6 and leaks[0].endswith("own.c 3") and "139 bytes" in leaks[1]
    assert "and 35 more leaks" in result.stderr and len(read_findings("findings")) == 41


@native
@pytest.mark.parametrize("patterns, is_checked", [
    (["!/usr/*"], True), (["bin/test_*"], True), (["test_a", "other"], True), (["other", "test_a"], True),
    (["test_*", "!*_a"], False), (["tset_*"], False)])
def test_only_takes_paths_and_exclusions_and_says_when_nothing_matched(patterns, is_checked):
    Path("bin").mkdir()
    shutil.copy(load_bug("free_twice").build(), "bin/test_a")
    flags = [f"--only={pattern}" for pattern in patterns]
    result = run_command([COMMAND, *flags, "sh", "-c", "bin/test_a; true"], {"TMPDIR": Path.cwd()})
    assert ("double free at" in result.stderr) == is_checked
    assert (f"no process matched --only={','.join(patterns)}" in result.stderr) != is_checked
    assert [path.name for path in Path().iterdir()] == ["bin"]


@native
@pytest.mark.parametrize("damage", [lambda text: text.lstrip()[:50], lambda text: text.replace("\n", "\r"),
                                    lambda text: text[1:], lambda text: text.replace("\n", "\r\n")])
def test_report_never_gives_0_for_a_file_that_held_a_fault(damage):
    run(load_bug("free_twice").build(fixed=True), json="clean")
    run(load_bug("free_twice").build(), json="faulty")
    Path("both").write_text(Path("clean").read_text() + damage(Path("faulty").read_text()), newline="")
    assert run_command([COMMAND, "report", "both"]).status in (1, 2)


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("case, marker, via", [
    ("by_name", "NAMED", "xcalloc"), ("through_libc", "COPIED", "xstrdup"), ("by_use", "UNNAMED", "obtain"),
    ("keeps_its_packet", "INSIDE", None)])
def test_a_leak_through_a_wrapper_is_the_callers(case, marker, via, level):
    run(compile_program(WRAPPERS, level), [case], json="findings")
    [leak] = read_findings("findings")
    assert (leak["site"]["line"], leak.get("via")) == (marker_line(WRAPPERS, marker), via)


@native
@pytest.mark.parametrize("case", ["by_name", "through_libc", "by_use"])
def test_an_entry_made_from_a_stored_leak_through_a_wrapper_hides_it(case):
    program = compile_program(WRAPPERS)
    assert run(program, [case], json="findings", exit_code=9).status == 9
    Path("entries").write_text(run_command([COMMAND, "report", "--gen-suppressions", "findings"]).stdout)
    assert run(program, [case], suppressions="entries", exit_code=9).status == 0


@native
@pytest.mark.skipif(not shutil.which("ruby"), reason="needs Ruby")
def test_a_hosts_own_leaks_are_not_laid_on_its_plugin():
    source = "leaks/ruby_plugin.c"
    shutil.copy(compile_program(source, "-shared", "-fPIC"), "plugin.so")
    report = run_command([COMMAND, "find", "--repeat=1", "ruby", "--disable-gems", "-I.", "-rplugin", "-e",
                          "40.times { decline rescue 0 }"]).stderr
    assert sorted(int(line) for line in re.findall(r"^guilty line: .*:(\d+) in", report, re.M)) == [
        marker_line(source, "FROM_LIBC"), marker_line(source, "FROM_HOST")], report
    assert report.count("guilty line: ") == 2
