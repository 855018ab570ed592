"""The library builds on the oldest glibc that it supports, and a build from here runs there."""

import os
import platform
import re
import shutil
from pathlib import Path

import pytest

from support import LIBRARY, ROOT, load_bug, run_command

pytestmark = pytest.mark.native("the sysroot is the build machine's kind")

OLDEST = 34


def test_the_library_asks_for_no_newer_symbol():
    versions = re.findall(r"GLIBC_2\.(\d+)", run_command(["readelf", "--version-info", LIBRARY]).stdout)
    if int(platform.libc_ver()[1].split(".")[1]) < 38:  # later headers rename strtol and its kin
        assert max(map(int, versions)) <= OLDEST
    else:
        pytest.skip("a build on this glibc needs it")


@pytest.mark.skipif(not shutil.which("micromamba") or platform.machine() != "x86_64",
                    reason="needs micromamba on x86-64")
def test_it_builds_and_reports_on_the_oldest():
    fetched = run_command(["micromamba", "create", "-qy", "-p", Path("old").absolute(), "--override-channels",
                           "-c", "conda-forge", f"sysroot_linux-64=2.{OLDEST}"], dict(os.environ))
    if fetched.status:
        pytest.skip("the sysroot could not be fetched")
    root = Path("old/x86_64-conda-linux-gnu/sysroot").absolute()
    compiler = f"gcc --sysroot={root} -B{root}/usr/lib64 -L{root}/lib64 -L{root}/usr/lib64"
    bug = load_bug("call_strcpy")
    setup = ["meson", "setup", "built", ROOT, "-Dcommand=disabled", "-Dtcl=disabled", "-Dtests=disabled",
             "-Doptimization=1", "-Ddebug=false", "--werror"]
    compile_bug = [*compiler.split(), "-O2", "-g", "-w", bug.source, "-o", "program"]
    for command in setup, ["ninja", "-C", "built"], compile_bug:
        result = run_command(command, {"CC": compiler}, timeout=600)
        assert result.status == 0, result.stdout + result.stderr
    result = run_command([root / "lib64/ld-linux-x86-64.so.2", "--library-path", root / "lib64", "--preload",
                          Path("built/libckalloc.so").absolute(), "./program"])
    assert "out-of-bounds write" in result.stderr and "found by strcpy" in result.stderr
