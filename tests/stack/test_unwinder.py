"""Our unwinder and its cache against glibc's backtrace(), on the frames that gcc and clang make."""

import shutil

import pytest

from support import CC, EMULATOR, ROOT, compile_program, run
from test_unit import build_target

ARCHIVE = "tests/unit/libunit-layers.a"
KINDS = ["large", "alloca", "realigned", "realigned-alloca", "libc", "signal", "fault"]
CASES = [(kind, place) for kind in KINDS for place in ["main", "thread", "coroutine"]]
CASES += [("signal", "signal-stack"), ("fault", "signal-stack")]


@pytest.fixture(scope="module")
def layers():
    return build_target(ARCHIVE)


@pytest.fixture(scope="module", params=[(CC, "-O0"), (CC, "-O2"), ("clang", "-O0"), ("clang", "-O2")],
                ids="".join)
def program(request, layers):
    compiler, level = request.param
    if compiler != CC and (EMULATOR or not shutil.which(compiler)):
        pytest.skip(f"no {compiler} for this architecture")
    # The cache of programs knows of a change in the layers only through the flags.
    version = f"-DLAYERS_BUILT={layers.stat().st_mtime_ns}"
    return compile_program("unwinder/compare.c", level, f"-I{ROOT / 'src'}", version, layers,
                           "-Wl,--wrap=depot_intern", compiler=compiler)


@pytest.mark.parametrize("kind, place", CASES)
def test_stacks_equal_those_of_backtrace(program, kind, place):
    result = run(program, [kind, place], preload=())
    assert result.status == 0, result.stderr
    compared, remembered = map(int, result.stdout.split())
    assert 0 < remembered < compared
