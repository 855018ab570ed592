// The totals at the top, then each section.

function showOverview(section) {
  const distinct = report.findings.filter((finding) => toneOf(finding) === "fault").length;
  const leaks = report.findings.filter((finding) => toneOf(finding) === "leak").length;
  const found = [distinct && counted(distinct, "distinct fault"), leaks && counted(leaks, "leak")]
    .filter(Boolean);
  const verdict =
    found.join(" and ") || (report.processes ? "No fault and no leak" : "No process was checked");
  const peak = report.summaries[0];
  const tile = (tone, figure, label) =>
    html("div", { class: `card padded ${tone}` },
      html("b", {}, figure), html("span", { class: "note" }, label));
  document.title = `${verdict} - ckalloc report`;
  fill(section, {}, [
    html("h1", {}, verdict),
    html("div", { class: "tiles" },
      tile(report.faults ? "fault" : "good", grouped(report.faults), "faults, with repeats"),
      tile(leaks ? "leak" : "good", sizeText(report.leaked_bytes),
           `leaked in ${counted(report.leaked_packets, "packet")}`),
      peak && tile("", sizeText(peak.maximum_bytes), "highest peak of a process"),
      tile("", grouped(report.processes), report.processes === 1 ? "process" : "processes")),
    report.unfinished > 0 &&
      note(counted(report.unfinished, "process", "processes"),
           " wrote no summary, so may have more to tell."),
  ]);
}

showOverview(document.getElementById("overview"));
showFindings(document.getElementById("findings"));
showFlameGraph(document.getElementById("stacks"));
showTimeline(document.getElementById("timeline"));
document.querySelector("footer").append(`Made by ckalloc ${report.version}`);
