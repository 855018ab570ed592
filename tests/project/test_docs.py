"""Holds the README and the manual to the product.

In the TRANSCRIBED pages, each `$` command of a `console` block is run, in the page's order, in a folder with
the programs of programs/docs. It must print the lines under it. `...` stands for any lines, and `(gdb)` lines
are typed.
"""

import re
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from support import BUILD, COMMAND, PROGRAMS, ROOT, run_command

pytestmark = pytest.mark.native("runs the command")

PAGES = {str(path.relative_to(ROOT)): path.read_text()
         for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TRANSCRIBED = ["README.md", "docs/finding-a-bug.md", "docs/memory-command.md", "docs/options.md",
               "docs/reports.md", "docs/every-access.md", "docs/growth.md", "docs/suppressions.md"]
SOURCES = [*sorted((PROGRAMS / "docs").iterdir()), ROOT / "scripts/example/names.c"]
OPTIONS = re.findall(r"(?m)^OPTION\((\w+), \w+, (\w+), [^,]+, [^,]+, ([^,]+),",
                     (ROOT / "src/base/options/options.def").read_text())
BUILT_IN_DEFAULTS = {"SHOWN_VALIDATE": "off", "SHOWN_LOW_GUARD": "8", "SHOWN_HIGH_GUARD": "8"}
PROMPT = "(gdb) "


@dataclass
class Step:
    command: str
    typed: list[str] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page)


def steps_of(page):
    steps = []
    for line in "".join(blocks(page, "console")).splitlines():
        if line.startswith("$ "):
            steps.append(Step(line[2:]))
        elif line.startswith(PROMPT):
            steps[-1].typed.append(line.removeprefix(PROMPT))
        else:
            steps[-1].shown.append(line)
    return steps


def prepare_folder(steps):
    """Builds the programs that the steps name but do not build themselves."""
    commands = "\n".join(step.command for step in steps)
    Path("build").symlink_to(BUILD)
    Path("include").symlink_to(ROOT / "include")
    for source in SOURCES:
        shutil.copy(source, ".")
        if f"./{source.stem}" in commands and f"-o {source.stem}" not in commands:
            compiler = ["gcc"] if source.suffix == ".c" else ["g++", "-std=c++17"]
            subprocess.run([*compiler, "-g", "-w", "-U_FORTIFY_SOURCE", f"-fdebug-prefix-map={Path.cwd()}=.",
                            "-o", source.stem, source.name], check=True)


def output_of(step):
    result = run_command(["bash", "-c", step.command], {"PATH": f"{BUILD}:/usr/bin:/bin"},
                         stdin="".join(line + "\n" for line in step.typed), stderr=subprocess.STDOUT)
    if "ptrace: Operation not permitted" in result.stdout:
        pytest.skip("ptrace is not allowed here")
    return result.stdout.replace(PROMPT, "")


def steady(text):
    """Without what differs between runs and builds: pids, addresses, stack hashes and code offsets."""
    text = re.sub(r"(?m)^==\d+==", "==PID==", text)
    text = re.sub(r"\b0x[0-9a-f]{3,}\b|\b[0-9a-f]{12}\b", "HEX", text)
    return re.sub(r"(?m) +$", "", text)


@pytest.mark.parametrize("name", TRANSCRIBED)
def test_commands_print_what_the_page_shows(name):
    steps = steps_of(PAGES[name])
    assert steps
    prepare_folder(steps)
    for step in steps:
        pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(steady(line)) + r"\n"
                          for line in step.shown)
        output = output_of(step)
        assert re.fullmatch(pattern, steady(output).rstrip("\n") + "\n" * bool(output)), \
            f"$ {step.command}\n{output}"


def test_the_c_example_is_the_program_that_is_run():
    assert (PROGRAMS / "docs/counted.c").read_text() in blocks(PAGES["docs/memory-command.md"], "c")


def option_rows():
    """Name, run-time mark and default of each row in the tables of options."""
    return re.findall(r"(?m)^\| `([A-Z_]+)`( ●)? \| `?([^|`]*?)`? ?\|", PAGES["docs/options.md"])


def test_the_options_page_agrees_with_the_option_table():
    declared = [(name.upper(), " ●" if when == "ANY_TIME" else "",
                 BUILT_IN_DEFAULTS.get(default, default.strip('"'))) for name, when, default in OPTIONS]
    assert len(declared) > 20 and sorted(option_rows()) == sorted(declared)


def test_the_options_page_lists_the_features_that_can_be_disabled():
    refusal = run_command([COMMAND, "--disable=?", "--", "true"]).stderr
    section = PAGES["docs/options.md"].split("\n## Doing without a feature\n")[1]
    assert re.findall(r"(?m)^\| `([a-z0-9-]+)` \|", section) == refusal.split()[-1].split(",")


def test_every_memory_command_is_described():
    source = (ROOT / "src/control/memory_command.c").read_text()
    verbs = re.findall(r'(?m)^    \{"(\w+)", ".*", \d, \d, run_', source)
    table = "\n".join(re.findall(r"(?m)^\| `.*?\|", PAGES["docs/memory-command.md"]))
    assert verbs and [verb for verb in verbs if f"`{verb}" not in table] == []


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_resolve(name):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(PAGES[name])):
        target = (ROOT / name).parent / path if path else ROOT / name
        assert target.exists(), path
        assert not anchor or anchor in anchors(target.read_text()), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if name != "README.md" and f"]({name})" not in PAGES["README.md"]] == []
