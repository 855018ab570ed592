"""A program linked with jemalloc, tcmalloc or mimalloc may mix their own calls with the standard ones."""

import platform

import pytest

from support import (BUILD, compile_program, kinds_and_lines, line_in, marker_line, read_findings, run,
                     run_case)

pytestmark = pytest.mark.native("the allocators are installed for the build machine only")

CORRECT = ["jemalloc mix", "jemalloc grow_zeroed", "jemalloc arena", "tcmalloc mix", "mimalloc mix",
           "mimalloc heaps"]


@pytest.mark.parametrize("binding", ["-Wl,-z,lazy", "-Wl,-z,now", "-fno-pie -no-pie"])
@pytest.mark.parametrize("case", CORRECT)
def test_a_correct_program_runs_as_it_does_alone(case, binding):
    allocator, mode = case.split()
    program = compile_program(f"allocators/{allocator}.c", *binding.split())
    assert run(program, [mode], preload=()).status == 0
    result = run(program, [mode], json="findings", strict="on")
    assert (result.status, result.stdout, read_findings("findings")) == (0, "", []), result.stderr


@pytest.mark.parametrize("allocator", ["jemalloc", "tcmalloc", "mimalloc"])
def test_their_blocks_are_checked(allocator):
    source = f"allocators/{allocator}.c"
    _, [finding] = run_case(source, "overflow")
    assert finding["kind"] == "high-guard"
    assert line_in(source, finding["stacks"]["allocated"]) == marker_line(source, "ALLOCATED")


def test_a_size_of_another_class_is_a_mismatch():
    _, [finding] = run_case("allocators/jemalloc.c", "wrong_size")
    assert (finding["kind"], finding["call"]) == ("mismatched-free", "sdallocx")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 code is rewritten")
@pytest.mark.parametrize("option", ["check_accesses", "check_uninitialised"])
def test_either_option_that_rewrites_diverts_the_programs_own_malloc(option):
    source = "pools/own_malloc.c"
    run(compile_program(source), env={"XDG_CACHE_HOME": BUILD / "test-cache"}, json="findings",
        on_error="continue", **{option: "on"})
    assert ("high-guard", marker_line(source, "OVERFLOW")) in kinds_and_lines(read_findings("findings"))
