"""`ckalloc report`: reading, merging, the summary and folded stacks."""

import json
import re
from pathlib import Path

import pytest
from support import COMMAND, ROOT, load_bug, read_json, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

SAMPLE = ROOT / "tests/samples/schema-1.jsonl"


def report(*words, **keywords):
    return run_command([COMMAND, "report", *words], **keywords)


def stack(*functions, line=7):
    return [{"function": name, "file": "/src/shop.c", "line": line, "module": "/bin/shop", "offset": "0x10"}
            for name in functions]


def entry(kind, pid=1, **fields):
    return {"schema": 1, "pid": pid, "kind": kind, "program": "shop", **fields}


def leak(size, frames, pid=1, leak="direct", stack_hash="ab"):
    return entry("leak", pid, leak=leak, bytes=size, packets=1, site=frames[0], stacks={"allocated": frames},
                 packet={"stack_hash": stack_hash})


def write(entries, path="findings.jsonl"):
    Path(path).write_text("".join(json.dumps(each) + "\n" for each in entries))
    return path


def test_folds_the_same_fault_from_many_processes():
    bug = load_bug("freed_write_found_at_exit")
    for name in "a", "a", "b":
        run_command([COMMAND, "run", f"--json={name}.jsonl", bug.build()])
    result = report("a.jsonl", "b.jsonl")
    assert (result.status, result.stderr) == (1, "")
    assert result.stdout.startswith("3 processes: 3 faults (1 distinct)")
    for word in "allocated", "freed":
        assert result.stdout.count(f"  {word} at {bug.source}:{bug.line(word.upper())} in ") == 1
    assert f"seen 3 times in 3 processes: {bug.name}\n" in result.stdout


def test_a_clean_run_passes():
    run_command([COMMAND, "run", "--json=clean.jsonl", load_bug("leak_cycle").build(fixed=True)])
    result = report("clean.jsonl")
    assert (result.status, result.stdout) == (0, "1 process: 0 faults, 0 bytes leaked in 0 packets\n")


def test_every_kind_has_a_stored_sample():
    later = SAMPLE.with_name("schema-1-later-kinds.jsonl")
    gaps = SAMPLE.with_name("schema-1-not-checked.jsonl")
    row = re.search(r"^\| `kind` \|(.*)", (ROOT / "docs/json.md").read_text(), re.MULTILINE)[1]
    kinds = set(re.findall(r"`([a-z-]+)`", row))
    assert {each["kind"] for each in read_json(SAMPLE) + read_json(later) + read_json(gaps)} == kinds
    assert (report(gaps).status, report(gaps).stdout.count("not checked: ")) == (2, 2)
    result = report(later)
    assert (result.status, result.stderr) == (1, "") and result.stdout.startswith("2 processes: 4 faults")


def test_still_reads_schema_1():
    result = report(SAMPLE)
    assert (result.status, result.stderr) == (1, "")
    assert result.stdout == SAMPLE.with_suffix(".txt").read_text()


def test_puts_faults_first_then_leaks_by_size():
    entries = [leak(900, stack("d"), leak="possible"), leak(5, stack("c")), leak(50, stack("b")),
               leak(500, stack("e"), leak="indirect"), entry("crash", site=stack("a")[0]), entry("summary")]
    output = report(write(entries)).stdout
    assert output.startswith("1 process: 1 fault, 555 bytes leaked in 3 packets\n")
    assert re.findall(r"shop.c:7 in (\w)", output) == list("abced")


def test_possible_leaks_and_injected_failures_do_not_fail():
    entries = [leak(9, stack("f"), leak="possible"), entry("injected-failure", bytes=2**64 - 1)]
    assert report(write(entries)).status == 2
    result = report(write([*entries, entry("summary")]))
    assert (result.status, result.stderr) == (0, "") and "injected-failure" in result.stdout


def test_a_leak_that_one_process_repeats_counts_once():
    frames = stack("f")
    entries = [leak(10, frames), leak(1, frames, stack_hash="cd"), leak(100, frames, pid=2), leak(20, frames),
               entry("summary"), leak(1000, frames)]
    output = report(write(entries)).stdout
    assert "direct leak of 1121 bytes in 4 packets" in output and "seen in 3 processes" in output
    assert "2 of them wrote no summary" in output


def test_folded_stacks():
    stripped = {"module": "/lib/libz.so", "offset": "0x9"}
    live = [{"bytes": 64, "packets": 2, "stack": [stripped, *stack("main")]},
            {"bytes": 3, "packets": 1, "stack": []}]
    path = write([leak(10, stack("f(a; b)", "main")), leak(5, stack("f(a; b)", "main", line=9)),
                  leak(7, stack("g"), leak="reachable"), entry("summary", live=live)])
    assert report("--folded", path).stdout == "main;f(a: b) 15\n"
    assert report(path, "--folded=live", "-o", "out").status == 0
    assert Path("out").read_text() == "main;libz.so+0x9 64\n(other stacks) 3\n"


@pytest.mark.parametrize("form", [[], ["--folded"]])
def test_names_cannot_steer_the_terminal(form):
    output = report(*form, write([{**leak(1, stack("a\x1b[2J\x9b\nb")), "program": "\x07"}])).stdout
    assert "a\\x1b[2J\\xc2\\x9b\\x0ab" in output and not re.search("[\x07\x1b\x9b]", output)


@pytest.mark.parametrize("change", [
    lambda text: "\ufeff" + text, lambda text: text.replace("\n", "\r\n"), lambda text: text.rstrip("\n"),
    lambda text: "\n" + text.replace("\n", "\n \n"), lambda text: text.replace('"pid"', '"later":[{}],"pid"'),
], ids=["byte order mark", "CRLF", "no last newline", "blank lines", "unknown fields"])
def test_reads_stdin_however_it_was_saved(change):
    result = report("-", stdin=change(SAMPLE.read_text()))
    assert (result.stdout, result.stderr) == (report(SAMPLE).stdout, "")


@pytest.mark.parametrize("kept", [1, 5, 60])
def test_a_cut_off_file_gives_its_whole_lines(kept):
    whole = Path(write([leak(10, stack("f")), entry("summary")])).read_text()
    result = report("-", stdin=whole + whole[:kept])
    assert "10 bytes leaked" in result.stdout
    assert result.stderr == "ckalloc: warning: stdin:3: the file is cut off here; its whole lines are used\n"


def test_recovers_a_line_that_follows_a_cut_one():
    whole = json.dumps(leak(10, stack("f"))) + "\n"
    result = report("-", stdin=whole[:50] + whole)
    assert "10 bytes leaked" in result.stdout and "stdin:1: skipped a damaged entry" in result.stderr


@pytest.mark.parametrize("form", [[], ["--folded"], ["--folded=live"], ["-o", "-"]], ids=str)
def test_fields_of_the_wrong_type_do_no_harm(form):
    fields = "site stacks packet live timeline bytes packets program message count programs".split()
    entries = [entry(kind, leak="direct", **dict.fromkeys(fields, value))
               for value in (None, "x", -1e300, 2**63 - 1, [1, {"stack": 2}], {"allocated": [3], "file": 4})
               for kind in ("leak", "crash", "summary")]
    result = report(*form, write(entries))
    assert result.status in (0, 1) and result.stderr == ""


@pytest.mark.parametrize("content, message", [
    (b"", "no process was checked"),
    (b"==4711== high guard failed\n", "in:1: expected one JSON object a line"),
    (b'{"name": "other"}\n', "with `schema` and `kind`"),
    (json.dumps(entry("crash"), indent=2).encode(), "jq -c"),
    (json.dumps([entry("crash")]).encode(), "jq -c"),
    (json.dumps(entry("crash")).encode("utf-16"), "UTF-16"),
    (json.dumps({**entry("crash"), "schema": 2}).encode(), "in:1: this is schema 2"),
], ids=["empty", "text report", "other JSON", "indented", "array", "UTF-16", "later schema"])
def test_refuses_other_content(content, message):
    Path("in").write_bytes(content)
    result = report("in", "-o", "page.html")
    assert result.status == 2 and message in result.stderr
    assert not Path("page.html").exists()


@pytest.mark.parametrize("words, message", [
    ("", "no findings to read"),
    ("missing", "cannot read missing: No such file"),
    (".", "cannot read .: Is a directory"),
    ("in -o in", "in is both an input and the output"),
    ("in -o no/page.html", "cannot write no/page.html"),
    ("in -o /dev/full", "cannot write /dev/full: No space left"),
    ("in -o", "-o needs a file name"),
    ("in --folded=all", "expected leaked or live"),
    ("in --html", "unknown flag --html"),
])
def test_refuses_with_the_cause(words, message):
    write([entry("summary")], "in")
    result = report(*words.split())
    assert result.status == 2 and message in result.stderr


def test_sarif_has_a_result_on_the_guilty_line_with_a_path_from_the_root():
    bug = load_bug("call_strcpy")
    run_command([COMMAND, "--json=findings", bug.build()])
    document = json.loads(
        run_command([COMMAND, "report", "--sarif", f"--source-root={ROOT}", "findings"]).stdout)
    [run] = document["runs"]
    [result] = run["results"]
    place = result["locations"][0]["physicalLocation"]
    assert (document["version"], result["level"]) == ("2.1.0", "error")
    assert result["ruleId"] == "out-of-bounds" in [rule["id"] for rule in run["tool"]["driver"]["rules"]]
    assert place["artifactLocation"]["uri"] == str(bug.source.relative_to(ROOT))
    assert place["region"]["startLine"] == bug.line("GUILTY")
