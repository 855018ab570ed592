"""The page that `ckalloc report -o` writes, as a browser shows it."""

import html
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from support import COMMAND, ROOT, load_bug, read_json, run_command

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.native("the command belongs to the build machine"),
              pytest.mark.skipif(not BROWSER, reason="needs Chromium")]

SAMPLE = ROOT / "tests/samples/schema-1.jsonl"
MARKUP = "</script><!--<img src=x onerror=\"throw 1\">&amp;'@SCRIPT@"

ERROR_TRAP = "<script>errors = []; onerror = (message) => errors.push(message)</script>"
PROBE = """<script type="module">
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const press = (selector, text) => all(selector).find((node) => node.textContent.startsWith(text)).click();
const type = (selector, value) =>
  Object.assign(all(selector)[0], { value }).dispatchEvent(new Event("input"));
const openAll = () => all("details").forEach((card) => card.dispatchEvent(new Event("toggle")));
const seen = {};
try { %s } catch (error) { errors.push(String(error)); }
document.body.textContent = JSON.stringify({ errors, seen });
</script>"""


def browse(findings, script):
    """Runs the script in the page, and returns what it put in `seen`."""
    assert run_command([COMMAND, "report", findings, "-o", "page.html"]).status == 0
    page = Path("page.html").read_text()
    Path("probed.html").write_text(
        page.replace("<body>", "<body>" + ERROR_TRAP).replace("</body>", PROBE % script + "</body>"))
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
             "--disable-quic", "--disable-component-update", "--disable-sync",
             f"--user-data-dir={Path('profile').absolute()}",
             *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    shown = run_command([BROWSER, *flags, "--dump-dom", Path("probed.html").absolute().as_uri()],
                        {"HOME": Path.cwd()})
    result = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout, re.DOTALL)[1]))
    assert result["errors"] == []
    return result["seen"]


def write(entries):
    Path("findings.jsonl").write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return "findings.jsonl"


def test_shows_a_real_fault_with_its_source_and_bytes():
    bug = load_bug("guard_missing_terminator")
    run_command([COMMAND, "run", "--json=findings.jsonl", bug.build()])
    seen = browse("findings.jsonl", """
        seen.title = texts("h1");
        seen.lines = texts(".here");
        seen.regions = texts(".region .title");
        seen.bad = all(".guard .bad").map((cell) =>
            [...cell.children].map((part) => part.textContent.trim()));
        all(".frame").at(-1).click();
        seen.caller = texts(".here").at(-1);
        seen.outside = all("[src], link, a:not([href^='#'])").length;""")
    source = bug.source.read_text().splitlines()
    assert seen["title"] == ["1 distinct fault"]
    assert seen["lines"] == [source[bug.line(marker) - 1] for marker in ("FOUND", "ALLOCATED")]
    assert seen["regions"] == ["low guard", "packet, 11 bytes", "high guard"]
    assert seen["bad"] == [["00", bug.field("offset")]]
    assert 'copy_name("eleven long")' in seen["caller"]
    assert seen["outside"] == 0


def test_draws_every_kind_and_filters():
    seen = browse(SAMPLE, """
        openAll();
        seen.kinds = texts(".kind");
        seen.bodies = all(".body").length;
        seen.text = document.querySelector("main").textContent;
        seen.charts = all("td button").map((row) => (row.click(), all(".curve")[0].getAttribute("points")));
        press("#findings .choice", "crash");
        seen.crashes = texts(".kind");
        press("#findings .choice", "all");
        type("#findings input", "FREE_TWICE.c");
        seen.searched = texts(".kind");""")
    entries = read_json(SAMPLE)
    assert {kind.split()[-1] for kind in seen["kinds"]} == {entry["kind"] for entry in entries} - {"summary"}
    assert seen["bodies"] == len(seen["kinds"])
    assert not re.search("undefined|NaN|null|false|Infinity", seen["text"] + "".join(seen["charts"]))
    assert len(seen["charts"]) == sum(entry["kind"] == "summary" for entry in entries)
    assert (seen["crashes"], seen["searched"]) == (["crash"], ["double-free"])


def test_flame_graph_zooms_and_the_timeline_shows_the_peak():
    def part(size, function):
        return {"bytes": size, "packets": 1, "stack": [{"function": function}, {"function": "main"}]}

    summary = {"schema": 1, "pid": 1, "kind": "summary", "program": "shop", "maximum_bytes": 4096,
               "live": [part(100, "small"), part(300, "large")],
               "timeline": [[10, 500], [20, 4096], [30, 400]]}
    seen = browse(write([summary]), """
        const widths = () =>
            Object.fromEntries(all(".flame button").map((box) => [box.textContent, box.style.width]));
        seen.whole = widths();
        press(".flame button", "small");
        seen.zoomed = widths();
        press(".flame button", "main");
        seen.back = widths();
        seen.peak = texts("#timeline .readout");""")
    above = dict.fromkeys(["all bytes live at the end", "shop", "main"], "100%")
    assert seen["whole"] == seen["back"] == {**above, "large": "75%", "small": "25%"}
    assert seen["zoomed"] == {**above, "small": "100%"}
    assert seen["peak"] == ["Peak of shop: 4 KiB live around allocation 20"]


def test_markup_in_names_and_source_stays_text():
    source = Path("<b onclick=x>.c").absolute()
    source.write_bytes(MARKUP.encode() + b" caf\xe9\r\n")
    frame = {"function": MARKUP, "file": str(source), "line": 1, "module": MARKUP, "offset": MARKUP}
    common = {"schema": 1, "pid": 1, "program": MARKUP}
    finding = {**common, "message": MARKUP, "detail": MARKUP, "call": MARKUP, "site": frame, "allocations": 1,
               "stacks": {"allocated": [frame]}, "packet": {"size": 8, "tag": MARKUP, "allocator": MARKUP}}
    seen = browse(write([
        {**finding, "kind": MARKUP}, {**finding, "kind": "leak", "leak": "direct", "bytes": 8, "packets": 1},
        {**common, "kind": "summary", "timeline": [[1, 8]]}]), """
        seen.injected = all("img, [onclick], [onerror]").length;
        seen.names = [".kind", ".frame span", "td button", ".marker title"].map((where) => texts(where)[0]);
        seen.flame = texts(".flame button").slice(1);
        seen.source = [texts(".path")[0], texts(".here")[0]];""")
    assert seen == {"injected": 0, "names": [MARKUP] * 4, "flame": [MARKUP, MARKUP, f"{source.name}:1"],
                    "source": [f"{source}:1", MARKUP + " caf\ufffd"]}


def test_draws_a_watch_and_leads_from_the_chart_to_a_stack():
    seen = browse(ROOT / "tests/samples/growth-1.jsonl", """
        seen.title = texts("h1");
        seen.headings = texts("h2");
        seen.bands = all(".band").length;
        all("details").forEach((card) => card.open = false);
        all(".legend button, .legend a")[0].click();
        seen.opened = texts("details[open] > summary");""")
    assert seen["title"] == ["2 stacks grow steadily"] and seen["bands"] >= 4
    assert any("esident" in heading for heading in seen["headings"])
    assert "daemon.c" in seen["opened"][0]
