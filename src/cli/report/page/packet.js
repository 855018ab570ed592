// The picture of a packet: its guards, its ends and the bad bytes, with the dull stretches folded.

const EDGE_BYTES = 3;
const MOST_BAD_BYTES = 12;

// Each runs from `begin` up to `end`, counted from the packet's first byte.
function packetRegions(packet, bad) {
  const low = -(packet.low_guard ?? 0);
  const high = packet.size + (packet.high_guard ?? 0);
  const title = `${packet.freed ? "freed packet" : "packet"}, ${counted(packet.size, "byte")}`;
  return [
    { style: "outside", title: "before", begin: Math.min(bad.begin, low), end: low },
    { style: "guard", title: "low guard", begin: low, end: 0 },
    { style: packet.freed ? "freed" : "inside", title, begin: 0, end: packet.size },
    { style: "guard", title: "high guard", begin: packet.size, end: high },
    { style: "outside", title: "beyond", begin: high, end: Math.max(bad.end, high) },
  ].filter((region) => region.end > region.begin);
}

function badBytes(finding) {
  const values = new Map(listOf(finding.damage).map((byte) => [byte.offset, byte.value]));
  const listed = [...values.keys()];
  const [lowest, highest] = [Math.min(...listed), Math.max(...listed)];
  const length = finding.offset === undefined ? 0 : finding.length || 1;
  // Changed bytes need not be adjacent. Those beyond the list are drawn as if they were.
  const begin = Math.min(finding.offset ?? 0, lowest);
  const end = Math.max(highest + 1, values.size < length ? begin + length : begin);
  const has = (offset) =>
    values.has(offset) || (offset >= begin && offset < end && (offset < lowest || offset > highest));
  const leading = values.size ? listed : Array.from({ length: Math.min(length, 64) }, (_, i) => begin + i);
  const shown = leading.slice(0, MOST_BAD_BYTES).concat(end > begin ? [begin, end - 1] : []);
  return { begin, end, values, has, shown, listed };
}

function byteCell(offset, bad, mark) {
  const value = bad.values.get(offset);
  const letter = value >= 0x20 && value < 0x7f ? String.fromCharCode(value) : "";
  const text = value === undefined ? mark : `${value.toString(16).padStart(2, "0")}\n${letter}`;
  return html("div", { class: bad.has(offset) ? "cell bad" : "cell" },
    html("div", { class: "byte" }, bad.has(offset) && text), html("div", { class: "offset" }, offset));
}

function gapCell(begin, end, bad) {
  const hidesBad = bad.has(begin) || bad.has(end - 1) || bad.listed.some((at) => at >= begin && at < end);
  return html("div", { class: hidesBad ? "cell gap bad" : "cell gap" },
    html("div", { class: "byte" }, `${grouped(end - begin)}\nmore`));
}

function regionCells(region, bad, mark) {
  const edges = [region.begin, region.end - EDGE_BYTES].flatMap((start) =>
    Array.from({ length: EDGE_BYTES }, (_, i) => start + i));
  const offsets = [...new Set([...edges, ...bad.shown])]
    .filter((offset) => offset >= region.begin && offset < region.end)
    .sort((a, b) => a - b);
  const cells = [];
  let next = region.begin;
  for (const offset of offsets) {
    if (offset - next > 2) cells.push(gapCell(next, offset, bad));
    else for (let i = 0; i < offset - next; i++) cells.push(byteCell(next + i, bad, mark));
    cells.push(byteCell(offset, bad, mark));
    next = offset + 1;
  }
  return cells;
}

function packetPicture(finding) {
  const packet = finding.packet;
  const bad = badBytes(finding);
  const mark = finding.access === "read" ? "R" : finding.access === "write" ? "W" : "^";
  const legend = bad.values.size ? "changed, with the new value"
    : { R: "read", W: "written", "^": "where the pointer points" }[mark];
  const regions = packetRegions(packet, bad).map((region) =>
    html("div", { class: `region ${region.style}` },
      html("div", { class: "title" }, region.title),
      html("div", { class: "cells" }, regionCells(region, bad, mark))));
  const facts = [`Packet #${packet.number} at ${packet.address}`,
                 packet.allocator && `from ${packet.allocator}`,
                 packet.tag && `tagged ${packet.tag}`, finding.packets > 1 && "the oldest of these"];
  return [
    html("h3", {}, facts.filter(Boolean).join(", "), bad.end > bad.begin && `. Red: ${legend}`),
    html("div", { class: "packet" }, regions),
  ];
}
