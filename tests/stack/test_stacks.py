"""The stacks in a report: their depth, the site, and where file and line come from."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from support import (ABORTED, CC, LIBRARY, compile_program, line_in, marker_line, read_findings, read_trace,
                     run, run_case, text_stack)

SOURCE = "options/wrappers.c"
FRAMES = [(function, marker_line(SOURCE, marker)) for function, marker in [
    ("g_malloc", "IN_G_MALLOC"), ("xmalloc", "IN_XMALLOC"), ("new_name", "IN_INLINED"),
    ("make_user", "IN_CALLER")]]


def allocating_stack(program, **options):
    """The JSON frames, and the whole text report."""
    result = run(program, json="findings", **options)
    assert result.status == ABORTED
    [finding] = read_findings("findings")
    return finding["stacks"]["allocated"], result.stderr


def places(frames):
    return [(frame.get("function"), frame.get("line")) for frame in frames[:len(FRAMES)]]


def objcopy(*arguments):
    tool = subprocess.check_output([*CC.split(), "-print-prog-name=objcopy"], text=True).strip()
    subprocess.run([tool, *arguments], check=True)


@pytest.mark.parametrize("flags", ["-O0", "-O2 -fomit-frame-pointer", "-O2 -no-pie", "-O2 -gdwarf-4 -gz"])
@pytest.mark.parametrize("compiler", [CC, pytest.param("clang", marks=pytest.mark.native("no cross clang"))])
def test_every_frame_has_its_line_and_inlined_ones_are_expanded(compiler, flags):
    frames, report = allocating_stack(compile_program(SOURCE, *flags.split(), compiler=compiler))
    assert places(frames) == FRAMES
    assert [frame.get("inlined", False) for frame in frames[:4]] == [False, False, True, False]
    for (function, line), shown in zip(FRAMES, text_stack(report, "allocated by malloc")):
        assert re.match(rf"{function} .*wrappers\.c:{line}\b", shown)


@pytest.mark.parametrize("depth, kept", [("", 12), (1, 1), (2, 2), (64, 64)])
def test_depth_is_the_number_of_frames_kept(depth, kept):
    frames, _ = allocating_stack(compile_program(SOURCE), depth=depth)
    assert sum(not frame.get("inlined") for frame in frames) == kept


def test_depth_counts_from_outside_the_runtime():
    source = "options/runtime_sites.cpp"
    trace = read_trace(run(compile_program(source), trace="on", depth=1).stderr)
    assert ("runtime_sites.cpp", marker_line(source, "FOPEN")) in {(line.file, line.line) for line in trace}


@pytest.mark.parametrize("skip, site", [
    ("", "IN_G_MALLOC"), ("xmalloc", "IN_G_MALLOC"), ("g_malloc", "IN_XMALLOC"),
    ("xmalloc,g_*", "IN_INLINED"), ("*malloc, new_name", "IN_CALLER"), ("*", "IN_G_MALLOC")])
def test_skipped_wrappers_are_never_the_site(skip, site):
    first = read_trace(run(compile_program(SOURCE), trace="on", skip=skip).stderr)[0]
    assert (first.file, first.line) == ("wrappers.c", marker_line(SOURCE, site))


def test_stripped_code_gives_module_and_offset():
    frames, report = allocating_stack(compile_program(SOURCE, "-s"))
    assert len(frames) == 12 and not any("line" in frame for frame in frames)
    assert f"wrappers+{frames[0]['offset']}" in text_stack(report, "allocated by")[0]


def test_a_symbol_table_alone_gives_function_names():
    frames, _ = allocating_stack(compile_program(SOURCE, "-g0"))
    assert places(frames)[:3] == [("g_malloc", None), ("xmalloc", None), ("make_user", None)]


@pytest.mark.parametrize("folder", [".", ".debug"])
def test_a_separate_debug_file_is_found(folder):
    program = Path(shutil.copy(compile_program(SOURCE), "wrappers")).resolve()
    Path(folder).mkdir(exist_ok=True)
    objcopy("--only-keep-debug", program, f"{folder}/wrappers.debug")
    objcopy("--strip-all", f"--add-gnu-debuglink={folder}/wrappers.debug", program)
    assert places(allocating_stack(program)[0]) == FRAMES


@pytest.mark.native("the emulator gives the path as it was typed")
def test_a_program_started_by_a_relative_path_resolves_after_chdir():
    shutil.copy(compile_program("options/script.c"), "script")
    result = run("./script", stdin="chdir\nmalloc 0 10", trace="on")
    assert read_trace(result.stderr)[0].line == marker_line("options/script.c", "MALLOC")


def test_a_link_to_the_library_leads_to_the_symbolizer():
    Path("link.so").symlink_to(LIBRARY)
    assert places(allocating_stack(compile_program(SOURCE), preload=[Path.cwd() / "link.so"])[0]) == FRAMES


def test_cxx_names_are_demangled():
    assert "shop::Basket::add(int)" in run(compile_program("options/runtime_sites.cpp")).stderr


def test_a_frame_in_an_unloaded_plugin_keeps_its_line():
    source = "options/unloaded_plugin.c"
    run(compile_program(source), [compile_program(source, "-DPLUGIN", "-shared", "-fPIC")], json="findings")
    [leak] = read_findings("findings")
    assert (leak["site"]["function"], leak["site"]["line"]) == ("plugin_lose", marker_line(source, "LOST"))


def test_a_plugin_is_not_taken_for_the_one_that_lay_at_its_address():
    source = "options/unloaded_plugin.c"
    plugins = [compile_program(source, "-DPLUGIN", "-shared", "-fPIC", name=f"{name}.so") for name in "ab"]
    run(compile_program(source), plugins, json="findings", sample="off")
    leaks = sorted((leak["site"]["module"], leak["packets"]) for leak in read_findings("findings"))
    assert leaks == sorted((str(plugin), 100) for plugin in plugins)


@pytest.mark.parametrize("others", [0, pytest.param(150_000, marks=pytest.mark.native("too slow"))])
def test_the_users_frames_lie_past_templates_however_many_stacks_came_before(others):
    source = "faults/many_stacks.cpp"
    result, [finding] = run_case(source, others, sample="50%")
    assert (result.status, finding["kind"]) == (ABORTED, "double-free")
    assert line_in(source, finding["stacks"]["allocated"]) == marker_line(source, "MADE")
    assert line_in(source, finding["stacks"]["freed"]) == marker_line(source, "DROPPED")
