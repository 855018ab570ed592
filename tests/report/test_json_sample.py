"""samples/schema-1.jsonl is real output of schema 1, with its folders taken off. Never write it anew: it
stands for the files that users have kept, and for the programs that they wrote to read them.

test_report_command.py compares its summary with samples/schema-1.txt.
"""

import re
from pathlib import Path

import pytest

from support import COMMAND, ROOT, compile_program, load_bug, read_json, run, run_command

pytestmark = pytest.mark.native("runs the command, and compares with findings from x86-64")

SAMPLE = ROOT / "tests/samples/schema-1.jsonl"
ENTRIES = read_json(SAMPLE)


def fields(value, path=""):
    """Every field at any depth, with its type. Whether a frame is inlined is the compiler's choice."""
    found = {(path, type(value))}
    if isinstance(value, dict):
        for name in value.keys() - {"inlined"}:
            found |= fields(value[name], f"{path}.{name}")
    elif isinstance(value, list):
        for item in value:
            found |= fields(item, path + "[]")
    return found


def run_again(program):
    if program == "greet":
        run(compile_program("docs/greet.c"), json="today.jsonl", fail_on_malloc=2)
    else:
        run(load_bug(program).build(), json="today.jsonl", sample="off")
    return read_json("today.jsonl")


@pytest.mark.parametrize("program", sorted({entry["program"] for entry in ENTRIES}))
def test_todays_output_has_the_fields_of_the_sample(program):
    then = [entry for entry in ENTRIES if entry["program"] == program]
    today = run_again(program)
    assert [(entry["schema"], entry["kind"]) for entry in today] == [(1, entry["kind"]) for entry in then]
    for old, new in zip(then, today):
        assert fields(old) - fields(new) == set()


def test_report_opens_the_sample_whole():
    result = run_command([COMMAND, "report", SAMPLE])
    assert (result.status, result.stderr) == (1, "")
    assert result.stdout.startswith(f"{len({entry['pid'] for entry in ENTRIES})} processes: ")
    for entry in ENTRIES:
        if entry["kind"] == "leak":
            assert f"{entry['leak']} leak of {entry['bytes']} bytes" in result.stdout
        elif entry["kind"] != "summary":
            assert f"{entry['kind']}: {entry['detail']}\n" in result.stdout


def test_the_page_describes_every_field_of_the_sample():
    described = set(re.findall(r'[`"](\w+)[`"]', (ROOT / "docs/json.md").read_text()))
    used = {name for path, _ in fields(ENTRIES) for name in re.findall(r"\w+", path)}
    assert used - described == set()


@pytest.mark.parametrize("function, status", [("strdup", 0), ("strndup", 1)])
def test_a_stored_call_of_libc_can_be_suppressed(function, status):
    Path("entries").write_text(f"leak:^{function}$\n")
    sample = ROOT / "tests/samples/schema-1-stack-calls.jsonl"
    assert run_command([COMMAND, "report", "--suppressions=entries", sample]).status == status


def test_the_sample_of_checked_accesses_opens_whole_and_is_described():
    sample = ROOT / "tests/samples/schema-1-every-access.jsonl"
    entries = read_json(sample)
    result = run_command([COMMAND, "report", sample])
    assert (result.status, result.stderr) == (1, "")
    details = [f"{entry['kind']}: {entry['detail']}\n" for entry in entries if entry["kind"] != "summary"]
    assert len(details) == 3 and all(detail in result.stdout for detail in details)
    described = set(re.findall(r'[`"](\w+)[`"]', (ROOT / "docs/json.md").read_text()))
    assert {name for path, _ in fields(entries) for name in re.findall(r"\w+", path)} <= described
