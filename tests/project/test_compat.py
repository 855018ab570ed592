"""The quick part of scripts/compat: other people's software runs unchanged and is never accused."""

import subprocess
import sys

import pytest

from rewriting import needs_rewriter
from support import BUILD, ROOT, run_command

pytestmark = pytest.mark.native("runs this machine's own programs")

COMPAT = [sys.executable, ROOT / "scripts" / "compat", "--no-build"]
QUICK = subprocess.check_output([*COMPAT, "--quick", "--list"], text=True).split()


def compat(*arguments):
    return run_command([*COMPAT, *arguments], {"CK_TEST_BUILD": BUILD}, timeout=900)


@pytest.mark.parametrize("name", QUICK)
def test_runs_unchanged(name):
    result = compat(name)
    assert result.status == 0, result.stdout + result.stderr
    assert result.stdout.endswith("1 passed, 0 failed\n")


def test_a_run_that_differs_fails():
    result = compat("tclsh", "--options", "fail_on_malloc=1+")
    assert result.status == 1
    assert "-exited with status 0" in result.stdout
    assert result.stdout.endswith("0 passed, 1 failed\n")


def test_a_report_fails_even_if_the_output_is_the_same():
    result = compat("perl", "--options", "leaks=all")
    assert result.status == 1
    assert "ckalloc reports something" in result.stdout


def test_a_program_that_was_not_tracked_fails():
    result = compat("tclsh", "--options", "only=another")
    assert result.status == 1
    assert "ckalloc saw no allocation" in result.stdout


def test_calling_reachable_packets_leaked_fails():
    result = compat("leaks-ls", "--options", "leaks=all")
    assert result.status == 1
    assert " against 0" in result.stdout


def test_unknown_check_is_refused():
    result = compat("gti")
    assert result.status == 1
    assert "no check is named 'gti'" in result.stderr


@needs_rewriter
@pytest.mark.parametrize("name", ["bash", "git", "perl", "tclsh", "cpython-json", "cpython-zlib"])
def test_no_unset_value_is_seen(name):
    result = compat(name, "--options", "check_uninitialised=on")
    assert result.status == 0 and "unset values" not in result.stdout, result.stdout + result.stderr
