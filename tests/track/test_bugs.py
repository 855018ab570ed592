"""Every program in programs/bugs gets the right report, and its correct twin gets none."""

import re

import pytest

from support import EMULATOR, line_in, load_bugs, read_findings, run, text_stack

BUGS = load_bugs()
FAULTS = [bug for bug in BUGS if bug.kind != "leak"]
LEAKS = [bug for bug in BUGS if bug.kind == "leak"]
STACK_MARKERS = {"found": "FOUND", "allocated": "ALLOCATED", "freed": "FREED"}


def check_fields(bug, finding):
    assert finding["kind"] == bug.kind
    for name in ("call", "access", "offset", "fill"):
        if bug.field(name):
            assert str(finding.get(name)) == bug.field(name), name
    if bug.line("FOUND"):
        assert line_in(bug.source, [finding["site"]]) == bug.line("FOUND")
    is_symptom = bug.kind == "invalid-free" and "packet" not in finding and "points into" not in finding[
        "detail"]
    assert finding["exact"] == (bug.line("FOUND") == bug.line("GUILTY") and not is_symptom)


def check_text(bug, finding, report, pid):
    lines = report.splitlines()
    assert all(line.startswith(f"=={pid}== ") for line in lines)
    assert lines[:2] == [f"=={pid}== {finding[name]}" for name in ("message", "detail")]
    assert re.search(rf"{finding['allocations']} allocations? so far", report)
    if bug.line("ALLOCATED"):
        assert re.search(rf"packet #{finding['packet']['number']}\b", report)
    if bug.kind.endswith("-guard"):
        assert f"{bug.kind.replace('-', ' ')} failed at {finding['packet']['address']}" in lines[0]
        assert not bug.line("FOUND") or lines[0].endswith(f", {bug.source.name} {bug.line('FOUND')}")


@pytest.mark.parametrize("bug", FAULTS, ids=str)
def test_fault_is_reported(bug):
    result = run(bug.build(), json="findings.jsonl", sample="off", **bug.needs)
    assert result.status == bug.status, result.stderr
    finding, *others = read_findings("findings.jsonl")
    # A crash that only brought older damage to light is a finding of its own.
    if bug.field("signal") and finding["kind"] != bug.kind:
        finding, others = others[0], [finding, *others[1:]]
    assert [other["kind"] for other in others] in ([], ["crash"] if bug.field("signal") else [])

    check_fields(bug, finding)
    report = result.stderr[result.stderr.index(f"=={result.pid}== {finding['message']}"):]
    check_text(bug, finding, report, result.pid)
    for stack, marker in STACK_MARKERS.items():
        if bug.line(marker):
            assert line_in(bug.source, finding["stacks"][stack]) == bug.line(marker), stack
            place = f"{bug.source.name}:{bug.line(marker)}"
            assert any(frame.endswith(place) for frame in text_stack(report, f"{stack} by"))


@pytest.mark.parametrize("bug", [bug for bug in FAULTS if not bug.needs], ids=str)
def test_sampling_keeps_the_kind_and_can_only_add_the_line(bug):
    run(bug.build(), json="plain", sample="off")
    run(bug.build(), json="sampled")
    plain, sampled = read_findings("plain")[0], read_findings("sampled")[0]
    if plain["kind"] == "crash" and plain.get("fill") == "freed":
        assert sampled["kind"] == "use-after-free"
        return
    assert (sampled["kind"], sampled.get("call") or plain.get("call")) == (plain["kind"], plain.get("call"))
    assert sampled["message"].split(" at ")[0] == plain["message"].split(" at ")[0]
    assert line_in(bug.source,
                   [sampled["site"]]) in (bug.line("GUILTY"), line_in(bug.source, [plain["site"]]))
    if sampled["kind"].endswith("-guard"):
        assert f"failed at {sampled['packet']['address']}" in sampled["message"]


@pytest.mark.parametrize("bug", LEAKS, ids=str)
def test_leak_is_reported(bug):
    if EMULATOR and "thread" in bug.name:
        pytest.skip("under an emulator: its own thread cannot be stopped")
    result = run(bug.build(), json="findings.jsonl")
    findings = read_findings("findings.jsonl")
    assert result.status == 0
    assert {finding["kind"] for finding in findings} == {"leak"}
    ours = [leak for leak in findings if line_in(bug.source, [leak["site"]]) == bug.line("ALLOCATED")]
    accepted = [bug.field("leak")] if bug.field("leak") else ["direct", "indirect"]
    assert ours and all(finding["leak"] in accepted for finding in ours)
    assert f"{bug.source.name}:{bug.line('ALLOCATED')}\n" in result.stderr


@pytest.mark.parametrize("bug", BUGS, ids=str)
def test_correct_twin_is_silent(bug):
    result = run(bug.build(fixed=True), **bug.needs)
    assert (result.status, result.stderr) == (0, "")
