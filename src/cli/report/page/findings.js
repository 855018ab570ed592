// The list of findings, each with its stacks and their source text.

const FINDINGS_AT_ONCE = 100;
const OPEN_AT_START = 2;

function toneOf(finding) {
  if (finding.kind === "leak") return ["direct", "indirect"].includes(finding.leak) ? "leak" : "other";
  return finding.kind === "injected-failure" ? "other" : "fault";
}

function kindOf(finding) {
  if (finding.kind !== "leak") return finding.kind;
  return finding.leak === "reachable" ? "reachable" : `${finding.leak} leak`;
}

const sourceLine = (frame, number) => report.sources[frame.file]?.[number];

function sourceExcerpt(frame) {
  if (!frame.file) return [html("div",
      { class: "path" }, `No debug info for ${frame.module ?? "this code"}`)];
  const path = `${frame.file}:${frame.line}`;
  if (sourceLine(frame, frame.line) === undefined)
    return [html("div", { class: "path" }, `${path} was not at hand when this page was made`)];
  const lines = [-3, -2, -1, 0, 1, 2, 3].map((step) => frame.line + step)
    .filter((number) => sourceLine(frame, number) !== undefined)
    .map((number) =>
      html("span", { class: number === frame.line ? "line here" : "line", "data-number": number },
                          sourceLine(frame, number)));
  return [html("div", { class: "path" }, path), html("pre", {}, lines)];
}

function frameButton(frame) {
  return html("button", { class: "frame" },
    html("span", {}, frameName(frame)),
    frame.function && html("span", { class: "place" }, frame.inlined && "inlined, ", framePlace(frame)));
}

// Opens at the site, or else at the first frame in the user's own source.
function stackView(title, frames, site) {
  if (!frames.length) return [];
  const isSite = (frame) => site && frame.offset === site.offset && frame.line === site.line;
  const isOwn = (frame) =>
    sourceLine(frame, frame.line) !== undefined && !/^\/usr\/(include|lib)/.test(frame.file);
  const first = [frames.findIndex(isSite), frames.findIndex(isOwn), 0].find((index) => index >= 0);
  const source = html("div", { class: "source" });
  const buttons =
    choices(frames, frameButton, (frame) => source.replaceChildren(...sourceExcerpt(frame)), first);
  return [html("h3", {}, title),
          html("div", { class: "stack" }, html("div", { class: "frames" }, buttons), source)];
}

function findingBody(finding) {
  const stack = (name) => listOf(finding.stacks?.[name]);
  const by = (name) => (name ? ` by ${name}` : "");
  const programs = Object.keys(finding.programs).join(", ");
  const guilty = finding.exact && finding.kind !== "crash";
  return html("div", { class: "body" },
    note(finding.kind !== "leak" && `${finding.message}. `,
         `In ${programs}, first in process ${finding.pid}`,
         finding.allocations > 0 && ` after ${counted(finding.allocations, "allocation")}`, "."),
    finding.packet && packetPicture(finding),
    stackView((guilty ? "Caught in the act" : "Found") + by(finding.call), stack("found"), finding.site),
    stackView("Freed", stack("freed")),
    stackView("Allocated" + by(finding.packet?.allocator), stack("allocated"),
              finding.kind === "leak" && finding.site),
    toneOf(finding) === "fault" && !guilty &&
      html("p", { class: "advice" }, "The cause lies before this point. To find the guilty line: ",
           html("code", {}, `ckalloc find -- ${finding.program} \u2026`)));
}

function findingCard(finding, open) {
  const headline = finding.kind === "leak"
    ? `${sizeText(finding.bytes)} in ${counted(finding.packets, "packet")}`
    : finding.detail || finding.message;
  const site = finding.site;
  const repeats = finding.processes > 1 ? counted(finding.processes, "process", "processes")
    : finding.count > 1 && finding.kind !== "leak" && counted(finding.count, "time");
  const card = html("details", { class: `finding card ${toneOf(finding)}` },
    html("summary", {},
      html("span", { class: "kind" }, kindOf(finding)),
      html("span", { class: "what" }, headline,
           site && html("code", {}, framePlace(site), site.function && ` in ${site.function}`)),
      html("span", { class: "note" }, repeats)));
  // Bodies are made on demand: a report may have thousands.
  const complete = () => card.children.length > 1 || card.append(findingBody(finding));
  card.addEventListener("toggle", complete);
  card.open = open;
  if (open) complete();
  return card;
}

function searchableText(finding) {
  const frames = Object.values(finding.stacks ?? {}).flatMap(listOf);
  return [kindOf(finding), finding.detail, finding.packet?.tag, ...Object.keys(finding.programs),
          ...frames.flatMap((frame) => [frameName(frame), `${frame.file ?? frame.module}:${frame.line}`])]
    .join("\n").toLowerCase();
}

function showFindings(section) {
  if (!report.findings.length) return section.append(note("Nothing was found."));
  const list = html("div");
  const filter = { kind: null, text: "" };

  const showFrom = (matching, start) => {
    const end = start + FINDINGS_AT_ONCE;
    list.append(...matching.slice(start, end)
      .map((finding, i) => findingCard(finding, start + i < OPEN_AT_START)));
    const more = html("button", { class: "choice", click: () => (more.remove(), showFrom(matching, end)) },
                      `Show more (${grouped(matching.length - end)} left)`);
    if (end < matching.length) list.append(more);
  };
  const update = (change) => {
    Object.assign(filter, change);
    const matching = report.findings.filter((finding) =>
      (!filter.kind || kindOf(finding) === filter.kind) && searchableText(finding).includes(filter.text));
    list.replaceChildren(matching.length ? "" : note("No finding matches."));
    showFrom(matching, 0);
  };

  const kinds = report.findings.map(kindOf);
  const filters = [null, ...new Set(kinds)].map((kind) =>
    ({ kind, label: `${kind ?? "all"} (${kinds.filter((other) => !kind || other === kind).length})` }));
  section.append(
    html("div", { class: "toolbar" }, choices(filters, choiceButton, ({ kind }) => update({ kind })),
         searchBox("Filter by function, file or program", (text) => update({ text }))),
    list);
}
