"""Builds the Check tests of tests/unit and runs each suite: plain, and under sanitizers."""

import fcntl
import platform
import re
import subprocess

import pytest

from support import BUILD, ROOT, run_command

UNIT = ROOT / "tests" / "unit"
SUITES = sorted(str(path.relative_to(UNIT)) for path in UNIT.glob("*/test_*.c"))
VARIANTS = {"threads": ["plain", "ubsan", "tsan"], "rewrite": ["asan"],
            "track": ["plain", "ubsan", "asan"]}  # by folder
CASES = [(variant, suite) for variant in ["plain", "ubsan", "tsan", "asan"] for suite in SUITES
         if variant in VARIANTS.get(suite.split("/")[0], ["plain", "ubsan"])]

pytestmark = pytest.mark.native("Check is not cross-built")


def build_target(target):
    """Brings one ninja target up to date and returns its path. Parallel workers take turns."""
    if target not in (BUILD / "build.ninja").read_text():
        pytest.skip("the build has no unit tests: install Check and configure with -Dtests=enabled")
    with open(BUILD / "unit-tests.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        built = subprocess.run(["ninja", "-C", BUILD, target], capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    return BUILD / target


@pytest.mark.parametrize("variant, suite", CASES)
def test_suite(variant, suite):
    command = [build_target(f"tests/unit/unit-{variant}")]
    # Older sanitizers cannot start with as much address randomisation as newer kernels have.
    fixed_addresses = ["setarch", platform.machine(), "--addr-no-randomize"]
    if variant in ("tsan", "asan") and run_command([*fixed_addresses, "true"]).status == 0:
        command = fixed_addresses + command
    result = run_command(command, {"CK_RUN_SUITE": suite, "TSAN_OPTIONS": "halt_on_error=1",
                                   "UBSAN_OPTIONS": "print_stacktrace=1"})
    # The binary also fails for a suite that meson.build does not list, as it then runs no test.
    assert result.status == 0, result.stdout + result.stderr
    reasons = re.findall(r"(?m)^skipped: (.*)$", result.stdout)
    if reasons:
        checks = re.search(r"Checks: (\d+)", result.stdout)[1]
        pytest.skip(f"{len(reasons)} of {checks} checks, the rest passed: " + "; ".join(sorted(set(reasons))))
