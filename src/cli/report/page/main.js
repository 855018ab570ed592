// The totals at the top, then each section.

function showOverview(section) {
  const leaks = report.distinct_leaks;
  const noneScanned = report.unscanned === report.processes && !leaks;
  const found = [report.distinct_faults && counted(report.distinct_faults, "distinct fault"),
                 leaks && counted(leaks, "leak")].filter(Boolean);
  const gaps = Object.keys(report.gaps);
  const verdict = found.join(" and ") ||
    (report.damaged ? "The input is damaged"
      : gaps.length ? "No fault, but not all was checked"
      : noneScanned ? "No fault; leaks not checked"
      : report.unscanned ? `No fault; leaks not checked in ${counted(report.unscanned, "process", "processes")}`
      : "No fault and no leak");
  const peak = report.summaries[0];
  const tile = (tone, figure, label) =>
    html("div", { class: `card padded ${tone}` },
      html("b", {}, figure), html("span", { class: "note" }, label));
  document.title = `${verdict} - ckalloc report`;
  fill(section, {}, [
    html("h1", {}, verdict),
    html("div", { class: "tiles" },
      tile(report.faults ? "fault" : report.damaged || gaps.length ? "" : "good", grouped(report.faults),
           "faults, with repeats"),
      noneScanned ? tile("", "not checked", "leaks")
        : tile(leaks ? "leak" : report.unscanned || report.damaged ? "" : "good", sizeText(report.leaked_bytes),
               `leaked in ${counted(report.leaked_packets, "packet")}`),
      peak && tile("", sizeText(peak.maximum_bytes), "highest peak of a process"),
      tile("", grouped(report.processes), report.processes === 1 ? "process" : "processes")),
    report.unscanned > 0 && !noneScanned &&
      note(`Leaks were not checked at the end of ${counted(report.unscanned, "process", "processes")}.`),
    report.unfinished > 0 &&
      note(counted(report.unfinished, "process", "processes"),
           " wrote no summary, so may have more to tell."),
    ...gaps.map((message) => note(`Not checked: ${message}.`)),
  ]);
}

const part = (id) => document.getElementById(id);
if (report.damaged)
  part("overview").append(html("p", { class: "advice" }, "Lines of the input were damaged or missing, ",
                               "so this is not all that it held."));
if (report.processes) {
  showOverview(part("overview"));
  showFindings(part("findings"));
  showFlameGraph(part("stacks"));
  showTimeline(part("timeline"));
} else {
  for (const node of document.querySelectorAll("nav a, #findings, #stacks, #timeline")) node.remove();
  document.title = `${report.histories.at(-1).headline} - ckalloc growth`;
  document.querySelector("nav strong").textContent = "ckalloc growth";
}
for (const history of report.histories) showHistory(part("growth"), history);
if (report.histories.length < report.history_count)
  part("growth").append(note(`These are the last ${report.histories.length} of ${report.history_count} watches.`));
if (report.reloads) keepFresh(report.histories[0]);
document.querySelector("footer").append(`Made by ckalloc ${report.version}`);
