"""Installs ckalloc in each way that docs/install.md shows, with its commands, and uses it from there.

The packages and clones are made from the latest commit, so these tests do not see uncommitted changes.
"""

import re
import shutil
from pathlib import Path

import pytest

from support import ABORTED, BUILD, COMMAND, PROGRAMS, ROOT, marker_line, run_command

pytestmark = pytest.mark.native("builds for this machine")
needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")

PAGE = (ROOT / "docs" / "install.md").read_text()
SOURCE = PROGRAMS / "install" / "program.c"
TABLE = re.findall(r"(?m)^OPTION\((\w+), \w+, (\w+)", (ROOT / "src/base/options/options.def").read_text())
FLAGS = {"--" + name.replace("_", "-") for name, _ in TABLE}


def section(heading):
    return PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def shown(heading):
    return re.search(r"(?s)```\w+\n(.*?)```", section(heading))[1]


def shell(script, status=0, **variables):
    """Runs commands in the test's folder, which is also their home."""
    variables = {"PATH": "/usr/bin:/bin", "HOME": Path.cwd(), "LC_ALL": "C.UTF-8", **variables}
    result = run_command(["bash", "-ec", script], variables, timeout=900)
    assert result.status == status, result.stdout + result.stderr
    return result


def clone(folder):
    # The checkout may belong to another user, which git refuses unless told.
    shell(f"git config --global safe.directory '*' && git clone -q '{ROOT.as_uri()}' {folder}")
    shutil.copy(SOURCE, ".")


def assert_names_line(report, marker):
    assert re.search(rf"main +\S*program\.c:{marker_line(SOURCE, marker)}\b", report), report


def assert_reports(command):
    report = shell("exec " + command, ABORTED).stderr
    assert "high guard failed" in report
    assert_names_line(report, "ALLOCATED")


def assert_works(prefix, libraries):
    """Checks the files that the page lists, and each way in which one part has to find another."""
    listed = re.findall(r"`((?:bin|lib|libexec|include|share)/[^`]+)`", section("From source"))
    assert len(listed) > 5
    for name in listed:
        path = libraries / name.removeprefix("lib/") if name.startswith("lib/") else prefix / name
        assert path.exists() or Path(f"{path}.gz").exists(), f"{name} is not installed"
    assert "[libckalloc.so.0]" in shell(f"readelf -d {libraries}/libckalloc.so | grep SONAME").stdout

    ckalloc = prefix / "bin" / "ckalloc"
    shell("cc -g -o plain program.c")
    assert_reports(f"{ckalloc} -- ./plain")
    stand_in = shell("valgrind ./plain", PATH=f"{prefix}/libexec/ckalloc:/usr/bin:/bin").stderr
    assert "standing in for Memcheck" in stand_in and "Invalid write" in stand_in
    assert_reports(f"env LD_PRELOAD={libraries}/libckalloc.so.0 ./plain")
    assert_names_line(shell(f"{ckalloc} find -- ./plain 2>&1", 1).stdout, "GUILTY")
    assert "total mallocs" in shell(f"{ckalloc} --tcl -- tclsh <<<'puts [memory info]'").stdout
    in_gdb = "--gdb-arg=-batch --gdb-arg=-ex=start '--gdb-arg=-ex=memory info'"
    assert "total mallocs" in shell(f"{ckalloc} run {in_gdb} -- ./plain").stdout


@needs_git
def test_debian_package():
    clone("source")
    shell("cd source && " + shown("As a Debian package") + "mv dist .. && rm -rf ../source")
    [deb], [tarball] = Path("dist").glob("ckalloc_*.deb"), Path("dist").glob("ckalloc-*.tar.xz")
    version = shell(f"dpkg-deb --field {deb} Version").stdout.strip()
    assert f"ckalloc-{version}/meson.build" in shell(f"tar -tf {tarball}").stdout.split()
    assert {"libc6", "libdw1", "libjansson4"} <= set(shell(f"dpkg-deb --field {deb} Depends").stdout.split())
    assert all(" root/root " in line for line in shell(f"dpkg-deb --contents {deb}").stdout.splitlines())

    shell(f"dpkg-deb --extract {deb} root")
    prefix = Path.cwd() / "root" / "usr"
    assert shell(f"{prefix}/bin/ckalloc --version").stdout == f"ckalloc {version}\n"
    assert_works(prefix, next(prefix.glob("lib/*-linux-gnu")))


@needs_git
def test_clone_installed_to_a_private_prefix():
    clone("source")
    shell("cd source && " + shown("From source") + "rm -rf ../source")
    shell(shown("Linking a program"))
    assert_reports("./program")

    moved = Path(".local").rename("moved").resolve()
    assert "ckalloc find" in shell(f"man -M {moved}/share/man ckalloc").stdout
    assert_works(moved, moved / "lib")


@needs_git
def test_meson_subproject():
    clone("subprojects/ckalloc")
    Path("meson.build").write_text(shown("As a Meson subproject"))
    shell("meson setup build --force-fallback-for=ckalloc && ninja -C build && rm -rf subprojects")
    assert_reports("build/program")
    shell("cc -g -o plain program.c")
    assert_reports("build/subprojects/ckalloc/ckalloc -- ./plain")


def test_package_needs_a_commit():
    shutil.copytree(ROOT / "scripts", "scripts")
    assert "is not a git checkout" in shell("scripts/package", 1).stderr


def help_flags():
    return set(re.findall(r"(?m)^  (?:-\w, )?(--[a-z-]+)", run_command([COMMAND, "--help"]).stdout))


def test_manual_page_has_every_flag_and_no_other():
    page = shell(f"man --warnings=w -l '{BUILD}/scripts/help/ckalloc.1'", MANWIDTH=100)
    assert page.stderr == ""
    options = page.stdout.split("\nOPTIONS\n")[1].split("\nMEMORY COMMANDS\n")[0]
    assert set(re.findall(r"--[a-z][a-z-]+", options)) == help_flags() >= FLAGS
    assert all(f"CKALLOC_{name.upper()}" in options for name, _ in TABLE)


def offered(line):
    command = ["bash", PROGRAMS / "install/complete.bash", ROOT / "scripts/help/completion.bash", line]
    result = run_command(command, {"PATH": f"{BUILD}:/usr/bin:/bin"})
    assert result.stderr == ""
    return set(result.stdout.split())


@pytest.mark.parametrize("line, expected", [
    ("ckalloc r", {"run", "report"}),
    ("ckalloc --tra", {"--trace", "--trace-on-at-malloc="}),
    ("ckalloc run --trace=", {"on", "off", "full"}),
    ("ckalloc find --depth=4 --pages=h", {"high"}),
    ("ckalloc run --on-error=c", {"continue"}),
    ("ckalloc run --log=fi", {"findings.jsonl"}),
    ("ckalloc run --gd", {"--gdb", "--gdb-arg="}),
    ("ckalloc find --gd", set()),
    ("ckalloc run --depth=4 -- sha256su", {"sha256sum"}),
    ("ckalloc memory 1 gr", {"growth"}),
    ("ckalloc memory 1 validate o", {"on", "off"}),
    ("ckalloc report --o", {"--output="}),
    ("ckalloc report --folded=li", {"live"}),
    ("ckalloc report fi", {"findings.jsonl"}),
])
def test_completion(line, expected):
    Path("findings.jsonl").touch()
    assert offered(line) == expected


def test_completion_knows_every_option():
    assert {flag.rstrip("=") for flag in offered("ckalloc run --")} >= FLAGS
    assert offered("ckalloc memory 1 ") >= {name for name, when in TABLE if when == "ANY_TIME"}
