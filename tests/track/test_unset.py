"""CHECK_UNINITIALISED: each use of an unset value gets its line and origin, and nothing else is accused."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import BUILD, PROGRAMS, compile_program, line_in, marker_line, read_findings, run, run_command

pytestmark = pytest.mark.native("only x86-64 code is rewritten")

USES, NO_USES = "unset/uses.cpp", "unset/no_uses.cpp"
BUILDS = [(compiler, level) for compiler in ("g++", "clang++") for level in ("-O0", "-O2")]
CASES = re.findall(r"MODE\((\w+)\)", (PROGRAMS / USES).read_text())
IN_FRAMES = {"as_result", "huge_frame", "in_alloca", "in_leaf", "in_strlen", "in_write"}
STAND_IN = BUILD / "ckalloc-valgrind"


def built(source, build):
    if not shutil.which(build[0]):
        pytest.skip(f"needs {build[0]}")
    return compile_program(source, build[1], compiler=build[0])


def findings_of(program, *words, **options):
    Path("findings").unlink(missing_ok=True)
    result = run(program, map(str, words), check_uninitialised="on", leaks="off", json="findings", **options)
    return result, read_findings("findings")


@pytest.mark.parametrize("build", BUILDS, ids="".join)
@pytest.mark.parametrize("case", CASES)
def test_a_use_is_reported_at_its_line_with_its_origin(case, build):
    if (case, build) == ("from_getter", ("clang++", "-O0")):
        pytest.skip("this getter returns one bit of the byte, which is a stated limit")
    if (case, build[1]) == ("by_predicate", "-O2"):
        pytest.skip("the result of a comparison is passed on, which is a stated limit")
    result, findings = findings_of(built(USES, build), case)
    assert [finding["kind"] for finding in findings] == ["uninitialised"], result.stderr
    [finding] = findings
    assert line_in(USES, finding["stacks"]["found"]) == marker_line(USES, case), result.stderr
    assert finding["use"] == ("call" if "call" in finding else "address" if case in ("as_index", "as_pointer")
                              else "branch")
    if case in IN_FRAMES or case.startswith("frame_"):
        function = "status_of" if case == "as_result" else case
        [origin] = finding["stacks"]["origin"]
        assert (finding["origin"], origin["function"]) == ("frame", function + "()")
    elif case != "after_realloc":
        assert line_in(USES, finding["stacks"]["allocated"]) == marker_line(USES, "ALLOCATED")


@pytest.mark.parametrize("build", BUILDS, ids="".join)
@pytest.mark.parametrize("case, name", [("heap_int", "Mixed.level"), ("heap_bool", "Mixed.is_open"),
                                        ("frame_double", "mixed.weight"), ("huge_frame", "numbers[54321]")])
def test_the_member_or_variable_is_named(case, name, build):
    result, [finding] = findings_of(built(USES, build), case)
    assert finding["name"] == name and f"== {name}, in " in result.stderr


@pytest.mark.parametrize("kind", ["char", "short", "int", "long", "double"])
def test_the_one_variable_of_a_function_that_mostly_calls(kind):
    source = "unset/mostly_calls.c"
    result, [finding] = findings_of(compile_program(source, "-O0", "-w", f"-DTYPE={kind}"))
    assert line_in(source, finding["stacks"]["found"]) == marker_line(source, "USE"), result.stderr
    assert finding["name"] == "never_set"


def test_a_string_without_its_terminator_is_said_to_be_that():
    result, _ = findings_of(compile_program(USES), "no_terminator")
    assert "byte 5 of packet" in result.stderr and "given to strlen has no terminator" in result.stderr


@pytest.mark.parametrize("build", BUILDS, ids="".join)
@pytest.mark.parametrize("case", ["bit_fields", "empty_optional", "socket_address", "loaded_early",
                                  "random_numbers", "beside_padding", "bits_in_branches", "bits_by_value",
                                  "flag_by_value", "bits_in_vectors", "discarded_comparison", "shifted_out",
                                  "flag_by_xor", "mapped_optional", "swapped_sign",
                                  "text_like_the_fill"])
def test_a_correct_program_is_not_accused(case, build):
    result, _ = findings_of(built(NO_USES, build), case)
    assert (result.status, result.stderr) == (0, "")


@pytest.mark.parametrize("build", BUILDS, ids="".join)
@pytest.mark.parametrize("case", ["copied_padding", "byte_stored", "byte_added", "byte_copied", "byte_filled",
                                  "byte_read", "byte_passed_earlier", "binary_keys", "every_grey",
                                  "bits_like_a_passed_byte", "byte_with_top_bit"])
def test_no_value_passes_for_the_fill_even_as_the_first_that_is_seen(case, build):
    program = built(NO_USES, build)
    for first in range(0xc1, 0xcf, 6 if case == "every_grey" else 1):
        result, _ = findings_of(program, case, first, first % 4)
        assert (result.status, result.stderr) == (0, ""), first


def test_memory_that_is_never_touched_stays_so():
    result, _ = findings_of(compile_program(NO_USES), "untouched_memory")
    assert int(result.stdout) < 256  # MiB, of 1024


@pytest.mark.parametrize("case, kind, first_line", [
    ("heap_int", "UninitCondition", "Conditional jump or move depends on uninitialised value(s)"),
    ("as_index", "UninitValue", "Use of uninitialised value of size 8"),
    ("in_write", "SyscallParam", "Syscall param write(buf) points to uninitialised byte(s)"),
    ("in_exit", "SyscallParam", "Syscall param exit_group(status) contains uninitialised byte(s)")])
def test_the_stand_in_has_the_kinds_of_valgrind(case, kind, first_line):
    words = ["-q", "--error-exitcode=9", compile_program(USES), case]
    result = run_command([STAND_IN, "--xml=yes", "--xml-file=out.xml", *words])
    [error] = ElementTree.parse("out.xml").findall("error")
    assert (result.status, error.findtext("kind"), error.findtext("what")) == (9, kind, first_line)
    assert "Uninitialised value was created by a" in error.findtext("auxwhat")
    assert run_command([STAND_IN, "--undef-value-errors=no", *words]).stderr == ""


@pytest.mark.parametrize("case, hiding_kind", [("heap_int", "Cond"), ("as_index", "Value8"),
                                               ("in_write", "Param\nwrite(buf)")])
def test_only_a_suppression_of_its_kind_hides_it(case, hiding_kind):
    for kind in ("Cond", "Value8", "Param\nwrite(buf)", "Addr4"):
        Path("known").write_text(f"{{\nknown\nMemcheck:{kind}\n...\nfun:*{case}*\n}}\n")
        words = ["-q", "--error-exitcode=9", "--suppressions=known", compile_program(USES), case]
        result = run_command([STAND_IN, *words])
        assert result.status == (0 if kind == hiding_kind else 9), kind


@pytest.mark.parametrize("tool", [STAND_IN, "valgrind"], ids=["ours", "valgrind"])
@pytest.mark.parametrize("case", ["frame_long", "as_index", "in_write", "in_strlen"])
def test_a_generated_suppression_hides_it(case, tool):
    if not shutil.which(tool):
        pytest.skip("needs Valgrind")
    words = ["-q", "--error-exitcode=9", compile_program(USES), case]
    printed = run_command([tool, "--gen-suppressions=all", *words]).stderr
    Path("known").write_text("".join(re.findall(r"(?ms)^\{$.*?^\}\n", printed)))
    assert run_command([STAND_IN, "--suppressions=known", *words]).status == 0, printed
