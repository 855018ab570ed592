// Live bytes against allocations so far, for one process at a time.

const CHART = { height: 260, left: 78, right: 30, top: 14, bottom: 42 };

// Round values from 0 to at least `most`. Sizes are round in powers of two.
function axisTicks(most, isSize) {
  const rough = Math.max(most / 5, 1);
  const power = isSize ? 2 ** Math.floor(Math.log2(rough)) : 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  return Array.from({ length: Math.max(Math.ceil(most / step), 1) + 1 }, (_, i) => i * step);
}

function timelineChart(summary, width, readout) {
  const points = [[0, 0], ...listOf(summary.timeline)];
  const across = axisTicks(Math.max(...points.map((point) => point[0])), false);
  const up = axisTicks(Math.max(...points.map((point) => point[1])), true);
  const floor = CHART.height - CHART.bottom;
  const x = (count) => CHART.left + ((width - CHART.left - CHART.right) * count) / across.at(-1);
  const y = (bytes) => floor - ((floor - CHART.top) * bytes) / up.at(-1);
  const curve = points.map(([count, bytes]) => `${x(count)},${y(bytes)}`).join(" ");
  const faults = report.findings.filter((finding) =>
    toneOf(finding) === "fault" && finding.pid === summary.pid && finding.allocations >= 0);

  const pointer = svg("circle", { class: "pointer", r: 4 });
  const pointAt = ([count, bytes], label = "") => {
    fill(pointer, { cx: x(count), cy: y(bytes) }, []);
    readout.textContent = `${label}${sizeText(bytes)} live around allocation ${grouped(count)}`;
  };
  const best = (score) => points.reduce((a, b) => (score(b) > score(a) ? b : a));
  const pointAtPeak = () => pointAt(best((point) => point[1]), `Peak of ${summary.program}: `);
  pointAtPeak();

  const short = new Intl.NumberFormat("en-US", { notation: "compact", maximumFractionDigits: 1 });
  return svg("svg", {
    class: "chart", height: CHART.height, role: "img", "aria-label": `Live bytes of ${summary.program}`,
    pointermove: (event) => pointAt(best((point) => -Math.abs(x(point[0]) - event.offsetX))),
    pointerleave: pointAtPeak,
  },
    svg("polygon", { class: "area", points: `${curve} ${x(points.at(-1)[0])},${floor}` }),
    up.flatMap((bytes) => [
      svg("line", { class: "grid", x1: CHART.left, x2: width - CHART.right, y1: y(bytes), y2: y(bytes) }),
      svg("text", { x: CHART.left - 8, y: y(bytes) + 4, "text-anchor": "end" }, bytes && sizeText(bytes))]),
    across.map((count) =>
      svg("text", { x: x(count), y: floor + 17, "text-anchor": "middle" }, short.format(count))),
    svg("text", { x: x(across.at(-1) / 2), y: floor + 36, "text-anchor": "middle" },
        "allocations so far", faults.length > 0 && " (dashed: a fault was found)"),
    svg("polyline", { class: "curve", points: curve }),
    faults.map(({ allocations, message }) =>
      svg("line", { class: "marker", x1: x(allocations), x2: x(allocations), y1: CHART.top, y2: floor },
          svg("title", {}, message))),
    pointer);
}

function processTable(chosen) {
  const columns = {
    Pid: (summary) => summary.pid,
    Allocations: (summary) => grouped(summary.total_mallocs),
    Peak: (summary) => sizeText(summary.maximum_bytes),
    "Live at the end": (summary) => sizeText(summary.current_bytes),
    Leaked: (summary) => sizeText(summary.leaked_bytes),
    Faults: (summary) => grouped(summary.faults),
  };
  const buttons = choices(report.summaries, (summary) => html("button", {}, summary.program), chosen);
  const rows = report.summaries.map((summary, i) =>
    html("tr", { click: (event) => event.target === buttons[i] || buttons[i].click() },
      html("td", {}, buttons[i]), Object.values(columns).map((cell) => html("td", {}, cell(summary)))));
  const head = html("tr", {}, ["Program", ...Object.keys(columns)].map((name) => html("th", {}, name)));
  return html("div", { class: "card processes" },
    html("table", {}, html("thead", {}, head), html("tbody", {}, rows)));
}

function showTimeline(section) {
  if (!report.summaries.length) return section.append(note("No process wrote a summary."));
  const frame = html("div");
  const readout = html("p", { class: "readout" });
  section.append(html("div", { class: "card padded" }, frame, readout));
  let shown;
  const draw = () => frame.replaceChildren(timelineChart(shown, frame.clientWidth, readout));
  section.append(processTable((summary) => ((shown = summary), draw())));
  window.addEventListener("resize", draw);
  if (report.summaries.length < report.processes - report.unfinished)
    section.append(note(`These are the ${report.summaries.length} processes with the highest peaks.`));
}
