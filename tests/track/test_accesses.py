"""With CKALLOC_CHECK_ACCESSES, every stray load and store is reported at its line and to the byte."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rewriting import CAN_REWRITE, needs_rewriter, not_rewritten, places, planted, run_checked
from support import (ABORTED, BUILD, COMMAND, LIBRARY, compile_program, kinds_and_lines, line_in, marker_line,
                     read_messages, run, run_command)

WIDTHS, CASES, PAST_END = "accesses/widths.c", "accesses/cases.c", "accesses/read_past_end.c"
EACH_ACCESS = [(access, width) for access in ("read", "write") for width in (1, 2, 4, 8, 16)]
BUILDS = ["gcc -O0", "gcc -O2", "clang -O0", "clang -O2"]


def build(source, how="gcc -O2"):
    compiler, *flags = how.split()
    return compile_program(source, *flags, compiler=compiler)


def described(findings):
    """The line, the kind, the access, and the offset and length of all that the instruction touches."""
    touched = [re.search(r"touches (\d+) bytes? from offset (-?\d+)", one["detail"]) for one in findings]
    return [(finding["site"].get("line"), finding["kind"], finding["access"], int(found[2]), int(found[1]))
            for finding, found in zip(findings, touched)]


def check_widths(how, size, state, edge, offset, *across):
    result, findings = run_checked(build(WIDTHS, how), [size, state, edge, offset, *across],
                                   quarantine="4G", guard_size=16 if offset < 0 else 8)
    expected = []
    for access, width in EACH_ACCESS:
        start = (size if edge == "end" else 0) + offset + (1 - width if across else 0)
        kind = ("use-after-free" if state == "freed" else "out-of-bounds" if access == "read"
                else "low-guard" if start < 0 else "high-guard")
        if start < 0 or start + width > size or state == "freed":
            expected.append((marker_line(WIDTHS, f"{access}{width}"), kind, access, start, width))
    assert (result.status, described(findings)) == (0, expected)
    for finding in findings:
        assert finding["exact"] and finding["packet"]["size"] == size
        assert line_in(WIDTHS, finding["stacks"]["allocated"]) == marker_line(WIDTHS, "ALLOCATED")
        assert state == "live" or line_in(WIDTHS, finding["stacks"]["freed"]) == marker_line(WIDTHS, "FREED")


PLACES = {"behind": (64, "live", "end", 0), "across-the-end": (64, "live", "end", 0, "across"),
          "padding": (33, "live", "end", 0), "before": (64, "live", "start", -1, "across"),
          "across-the-start": (64, "live", "start", -1), "freed": (64, "freed", "start", 16),
          "first-bytes": (64, "live", "start", 0), "last-bytes": (61, "live", "end", -1, "across")}


@needs_rewriter
@pytest.mark.parametrize("how", BUILDS)
@pytest.mark.parametrize("place", PLACES)
def test_every_width(place, how):
    check_widths(how, *PLACES[place])


@needs_rewriter
@pytest.mark.parametrize("size", [5000, 200_000, 1 << 20, (64 << 20) + 1])
@pytest.mark.parametrize("place", ["behind", "across-the-start", "freed", "last-bytes"])
def test_large_packets(place, size):
    check_widths("gcc -O2", size, *PLACES[place][1:])


@needs_rewriter
@pytest.mark.parametrize("how", BUILDS)
def test_string_instructions(how):
    assert run_checked(build(CASES, how), ["strings"])[1] == []
    _, findings = run_checked(build(CASES, how), ["strings+"])
    assert described(findings) == [(marker_line(CASES, marker), *rest) for marker, *rest in [
        ("MOVS_FROM", "out-of-bounds", "read", 0, 41), ("MOVS_TO", "high-guard", "write", 0, 41),
        ("STOS", "high-guard", "write", 0, 48), ("BACKWARDS", "low-guard", "write", -1, 41),
        ("LODS", "out-of-bounds", "read", 40, 1), ("SCAS", "out-of-bounds", "read", 0, 41),
        ("CMPS", "out-of-bounds", "read", 0, 41)]]


@needs_rewriter
@pytest.mark.parametrize("how", BUILDS)
def test_a_changed_guard_still_works_and_gives_back_what_was_written(how):
    result, findings = run_checked(build(CASES, how), ["changed"])
    assert result.stdout == "x y\n"
    assert kinds_and_lines(findings) == [(kind, marker_line(CASES, marker)) for kind, marker in [
        ("high-guard", "FIRST_WRITE"), ("out-of-bounds", "READ_BACK"),
        ("high-guard", "SECOND_WRITE"), ("out-of-bounds", "READ_AGAIN")]]


@needs_rewriter
@pytest.mark.parametrize("how", BUILDS)
def test_an_aligned_word_that_begins_inside_may_be_read(how):
    _, findings = run_checked(build(CASES, how), ["partial"])
    assert kinds_and_lines(findings) == [("out-of-bounds", marker_line(CASES, "WHOLE_WORD")),
                                         ("high-guard", marker_line(CASES, "PARTIAL_WRITE"))]


@needs_rewriter
def test_a_late_stray_is_caught_in_every_run():
    for _ in range(3):
        _, findings = run_checked(build(CASES), ["late"])
        assert described(findings) == [(marker_line(CASES, "LATE"), "use-after-free", "read", 5, 1)]


@needs_rewriter
def test_the_first_stray_ends_the_program():
    result = run(build(CASES), ["own", "vendor"], check_accesses="on")
    assert result.status == ABORTED
    assert f"cases.c:{marker_line(CASES, 'OWN')}\n" in result.stderr and "vendor_reads" not in result.stderr


@needs_rewriter
def test_a_constructor_is_checked_before_dlopen_returns():
    source = "accesses/libraries/plugin.c"
    _, findings = run_checked(build(CASES), [compile_program(source, "-shared", "-fPIC")], env={"STRAY": 1})
    assert places(findings) == {min(planted("libraries/plugin.c"))}


@needs_rewriter
def test_suppressions():
    Path("known").write_text("out-of-bounds:vendor_*\n")
    assert len(run_checked(build(CASES), ["vendor", "own"])[1]) == 2
    _, findings = run_checked(build(CASES), ["vendor", "own"], suppressions="known")
    assert kinds_and_lines(findings) == [("out-of-bounds", marker_line(CASES, "OWN"))]


@needs_rewriter
def test_the_stand_in_for_valgrind_has_it_on_and_writes_xml():
    result = run_command([BUILD / "ckalloc-valgrind", "--error-exitcode=9", "--xml=yes", "--xml-file=out.xml",
                          build(CASES), "late", "changed"])
    errors = [(error.findtext("kind"), int(error.findtext("stack/frame/line")))
              for error in ElementTree.parse("out.xml").iter("error") if "Leak" not in error.findtext("kind")]
    assert result.status == 9
    assert errors[:2] == [("InvalidRead", marker_line(CASES, "LATE")),
                          ("InvalidWrite", marker_line(CASES, "FIRST_WRITE"))]


@needs_rewriter
def test_the_flag_turns_it_on_and_a_plain_run_has_it_off():
    command = [COMMAND, "run", "--sample=off", "--leaks=off"]
    assert run_command([*command, build(CASES), "own"]).status == 0
    result = run_command([*command, "--check-accesses", build(CASES), "own"])
    assert result.status != 0 and f"cases.c:{marker_line(CASES, 'OWN')}\n" in result.stderr


@needs_rewriter
def test_ordinary_code_is_all_rewritten():
    run_checked(build(CASES))
    assert not_rewritten() == []


@needs_rewriter
def test_a_function_that_is_left_is_counted_and_named():
    program = compile_program("accesses/hazards/assembly.c",
                              compile_program("accesses/hazards/assembly.S", "-c", name="assembly.o"))
    [address] = [int(line.split()[0], 16) for line in run_command(["nm", program]).stdout.splitlines()
                 if line.endswith(" has_table_inside")]
    message = f"1 function of assembly, at {address:#x}"
    result, _ = run_checked(program, info="on")
    assert not_rewritten() == [{"module": str(program), "functions": 1, "message": message}]
    assert f"accesses are not checked in {message}\n" in result.stderr
    assert message in run_command([BUILD / "ckalloc-valgrind", program]).stderr


def check_fall_back(program, args, reason, **options):
    result, findings = run_checked(program, args, env={"STRAY": 1}, **options)
    [notice] = [message for message in read_messages(result.stderr) if "not checked" in message]
    assert reason in notice and notice.endswith("each packet gets a page instead")
    assert (result.status, result.stdout) == (0, "done\n")
    assert places(findings) == planted("read_past_end.c")
    assert reason in not_rewritten()[0]["message"]


@pytest.mark.skipif(CAN_REWRITE, reason="this processor's code is rewritten")
def test_another_processor_gets_pages():
    check_fall_back(compile_program(PAST_END), [], "x86-64")


@needs_rewriter
def test_a_policy_against_executable_memory_gets_pages():
    program = compile_program(PAST_END, "-Wl,--no-as-needed", "-lstdc++")
    check_fall_back(compile_program("accesses/without_executable_memory.c"),
                    ["env", f"LD_PRELOAD={LIBRARY}", program], "may not be made executable", preload=())


@needs_rewriter
def test_a_library_without_its_command_gets_pages():
    alone = Path(shutil.copy(LIBRARY, ".")).resolve()
    result = run(compile_program(PAST_END), preload=[alone], check_accesses="on",
                 env={"STRAY": 1, "PATH": ""})
    assert result.status == ABORTED
    assert result.stderr.count("the ckalloc command is not beside the library") == 1
