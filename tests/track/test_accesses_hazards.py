"""Programs of the kinds that break rewriters run as they do natively, and their strays are still caught.

The header of a program in programs/accesses/hazards may name a file of assembly that it is linked `with`, a
`plugin` that is its argument, and a `notice` that is part of the one message that it gets.
"""

import shutil
from pathlib import Path

import pytest

import test_hazards
from rewriting import ACCESSES, check_like_native, needs_rewriter, not_rewritten, places, planted, run_checked
from support import compile_program, header_field, line_in, load_bugs, read_findings, run, run_command

pytestmark = needs_rewriter

HAZARDS = ACCESSES / "hazards"
BUGS = load_bugs()


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("source", sorted(HAZARDS.glob("*.c*")), ids=lambda source: source.stem)
def test_hazard(source, level):
    parts = [HAZARDS / name for name in header_field(source, "with").split()]
    plugins = [ACCESSES / "libraries" / name for name in header_field(source, "plugin").split()]
    program = compile_program(source, level,
                              *(compile_program(part, "-c", name=part.stem + ".o") for part in parts))
    check_like_native(program, [source, *parts, *plugins], notice=header_field(source, "notice"),
                      args=[compile_program(plugin, "-shared", "-fPIC") for plugin in plugins])


@pytest.mark.parametrize("how", [
    "gcc -Os", "gcc -O3 -fipa-ra -freorder-blocks-and-partition", "gcc -fno-plt", "gcc -fcf-protection",
    "gcc -fno-pie -no-pie", "gcc -Wl,--build-id=none", "gcc -Wl,-z,noseparate-code", "gcc -pg",
    "gcc -fno-asynchronous-unwind-tables", "gcc -fno-omit-frame-pointer -fstack-protector-all",
    "gcc -fcf-protection=none -mindirect-branch=thunk -mfunction-return=thunk -fjump-tables",
    "clang -O0", "clang -O2", "clang -Oz -fno-plt", "clang -fno-pie -no-pie", "clang -mretpoline"])
def test_control_flow_however_it_is_built(how):
    compiler, *flags = how.split()
    source = HAZARDS / "control_flow.c"
    check_like_native(compile_program(source, *flags, compiler=compiler), [source])


@pytest.mark.parametrize("flags", ["-fno-asynchronous-unwind-tables -s",
                                   "-fcf-protection=none -mindirect-branch=thunk-inline"])
def test_code_that_is_not_understood_is_left_and_counted(flags):
    program = compile_program(HAZARDS / "control_flow.c", *flags.split())
    # The shared cache may have the same code from a file with symbols.
    result, findings = run_checked(program, env={"XDG_CACHE_HOME": Path.cwd()})
    assert (result.status, result.stdout, findings) == (0, run(program, preload=()).stdout, [])
    assert [entry["module"] for entry in not_rewritten()] == [str(program)]


def test_changed_code_with_the_same_build_id_and_name():
    source = HAZARDS / "control_flow.c"
    for level in "-O1", "-O2":
        Path("program").unlink(missing_ok=True)
        shutil.copy(compile_program(source, level, "-Wl,--build-id=0x0123456789abcdef"), "program")
        check_like_native(Path("program").resolve(), [source])


def test_a_hundred_megabytes_of_code():
    Path("bulk.s").write_text("""
        .rept 100
        .cfi_startproc
        mov (%rdi), %eax
        .rept 100
        .fill 1000, 8, 0x841f0f
        .fill 250, 8, 0x841f0f
        .endr
        ret
        .cfi_endproc
        .endr
        .section .note.GNU-stack, "", @progbits
    """)
    assert run_command(["gcc", "-g", "-D_GNU_SOURCE", "bulk.s", ACCESSES / "read_past_end.c"]).status == 0
    _, findings = run_checked(Path("a.out").resolve(), env={"STRAY": 1, "XDG_CACHE_HOME": Path.cwd()})
    Path("a.out").unlink()
    shutil.rmtree("ckalloc")
    assert (places(findings), not_rewritten()) == (planted("read_past_end.c"), [])


def test_a_program_of_rustc():
    source = ACCESSES / "unwinds.rs"
    built = run_command(["rustc", "-O", "-g", source, "-o", "unwinds"])
    assert built.status == 0, built.stderr
    check_like_native(Path("unwinds").resolve(), [source])


@pytest.mark.parametrize("how", ["gcc -O0", "gcc -O2", "clang -O0 -fno-pie -no-pie", "clang -O2"])
@pytest.mark.parametrize("way", range(1, 7))
def test_a_checksum_of_its_own_code(way, how):
    compiler, *flags = how.split()
    program = compile_program(ACCESSES / "reads_own_text.c", f"-DWAY={way}", *flags, compiler=compiler)
    check_like_native(program, ["reads_own_text.c"], notice="reads its own code" if way == 5 else "")
    assert [entry["module"] for entry in not_rewritten()] == [str(program)]


@pytest.mark.parametrize("name", test_hazards.all_hazards())
def test_hazard_of_allocators(name):
    if name == "loader_own_allocator.c":  # its malloc is diverted here, so a plain run's notice is absent
        result = test_hazards.run_hazard(name, check_accesses="on")
        assert (result.status, result.stdout, result.stderr) == (0, "from libc\n", "")
    else:
        assert test_hazards.run_like_native(name, check_accesses="on") == []


@pytest.mark.parametrize("bug", [bug for bug in BUGS if bug.kind != "leak"], ids=str)
def test_one_run_names_the_guilty_line(bug):
    result = run(bug.build(), json="findings", check_accesses="on")
    finding = read_findings("findings")[0]
    assert result.status < 0
    lines = [bug.line("GUILTY")] if finding["exact"] else [bug.line("FOUND")]
    assert line_in(bug.source, finding["stacks"]["found"]) in lines, result.stderr
    assert finding["exact"] or finding["kind"] in ("crash", "invalid-free"), result.stderr


@pytest.mark.parametrize("bug", BUGS, ids=str)
def test_correct_twin_is_silent(bug):
    result = run(bug.build(fixed=True), check_accesses="on")
    assert (result.status, result.stderr) == (0, "")
