// Bytes over wall time, as stacked bands or as lines.

const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 10800, 21600, 43200, 86400]
  .map((seconds) => seconds * 1000);

function timeText(time, step, withDay) {
  const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return new Date(time).toLocaleString("en-GB", {
    ...(withDay && { day: "numeric", month: "short" }), ...(step < 86400e3 && clock),
    ...(step < 60e3 && { second: "2-digit" }), ...(step < 1e3 && { fractionalSecondDigits: 1 }) });
}

// Round moments of the reader's own clock.
function timeTicks(first, last, most) {
  const rough = (last - first) / most;
  const step = TIME_STEPS.find((size) => size >= rough) ?? Math.ceil(rough / 86400e3) * 86400e3;
  const zone = new Date(first).getTimezoneOffset() * 60e3;
  const start = Math.ceil((first - zone) / step) * step + zone;
  return Array.from({ length: Math.floor((last - start) / step) + 1 || 0 }, (_, i) => start + i * step)
    .map((time) => ({ time, label: timeText(time, step, last - first > 86400e3) }));
}

// A layer has `label`, `colour` and `points`, and perhaps `chosen` for a click and `dashed`.
function overTimeChart(history, layers, { stacked, height, width, readout }) {
  const times = history.times_ms.map((time) => history.start_ms + time);
  const span = Math.max(times.at(-1) - times[0], 1);
  let below = times.map(() => 0);
  const shapes = layers.map((layer) => {
    const shape = { layer, below, top: layer.points.map((bytes, i) => below[i] + bytes) };
    if (stacked) below = shape.top;
    return shape;
  });
  const up = axisTicks(Math.max(1, ...shapes.flatMap((shape) => shape.top)), true);
  const floor = height - 24;
  const x = (time) => CHART.left + ((width - CHART.left - CHART.right) * (time - times[0])) / span;
  const y = (bytes) => floor - ((floor - CHART.top) * bytes) / up.at(-1);
  const path = (values) => values.map((bytes, i) => `${x(times[i]).toFixed(1)},${y(bytes).toFixed(1)}`);

  const cursor = svg("line", { class: "cursor", y1: CHART.top, y2: floor });
  const tell = (at, only) => {
    fill(cursor, { x1: x(times[at]), x2: x(times[at]) }, []);
    const told = stacked ? [only ?? { label: "in all", points: below }] : layers;
    readout.textContent = `${timeText(times[at], 1e3, true)}  ` +
      told.map((layer) => `${layer.label}: ${sizeText(layer.points[at])}`).join(", ");
  };
  const drawn = shapes.map(({ layer, below, top }) => stacked
    ? svg("polygon", { class: layer.chosen ? "band clickable" : "band", style: `fill:${layer.colour}`,
                       points: [...path(top), ...path(below).reverse()].join(" "), click: () => layer.chosen?.() },
          svg("title", {}, layer.label))
    : svg("polyline", { class: layer.dashed ? "curve dashed" : "curve", style: `stroke:${layer.colour}`,
                        points: path(top).join(" ") }));
  tell(times.length - 1);
  return svg("svg", {
    class: "chart", height, role: "img", "aria-label": layers.map((layer) => layer.label).join(", "),
    pointermove: (event) => {
      const distances = times.map((time) => Math.abs(x(time) - event.offsetX));
      tell(distances.indexOf(Math.min(...distances)), layers[drawn.indexOf(event.target)]);
    },
    pointerleave: () => tell(times.length - 1),
  },
    up.flatMap((bytes) => [
      svg("line", { class: "grid", x1: CHART.left, x2: width - CHART.right, y1: y(bytes), y2: y(bytes) }),
      svg("text", { x: CHART.left - 8, y: y(bytes) + 4, "text-anchor": "end" }, bytes && sizeText(bytes))]),
    timeTicks(times[0], times[0] + span, Math.max(width / 130, 2)).map(({ time, label }) =>
      svg("text", { x: x(time), y: floor + 17, "text-anchor": "middle" }, label)),
    drawn, cursor);
}

// A card with a chart and its legend. `show` gives it layers, and it follows the window's width.
function chartCard(history, options) {
  const frame = html("div");
  const legend = html("div", { class: "legend" });
  const readout = html("p", { class: "readout" });
  let shown = [];
  const show = (layers) => {
    shown = layers;
    frame.replaceChildren(overTimeChart(history, layers, { ...options, width: frame.clientWidth, readout }));
    legend.replaceChildren(...layers.map((layer) =>
      html(layer.chosen ? "button" : "span", { click: () => layer.chosen?.() },
           html("i", { style: `background:${layer.colour}` }), layer.label)));
  };
  window.addEventListener("resize", () => show(shown));
  return { card: html("div", { class: "card padded" }, frame, legend, readout), show };
}

// One stack on a scale of its own, where a slow leak shows beside a large cache.
function sparkline(points, colour) {
  const least = Math.min(...points);
  const range = Math.max(...points) - least || 1;
  const line = points.map((bytes, i) =>
    `${((120 * i) / Math.max(points.length - 1, 1)).toFixed(1)},${(28 - (26 * (bytes - least)) / range).toFixed(1)}`);
  return svg("svg", { class: "spark", viewBox: "0 0 120 30", "aria-hidden": true },
    svg("polyline", { style: `stroke:${colour}`, points: line.join(" ") }));
}
