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

function sourceExcerpt(frame, guilty) {
  if (!frame.file) return [html("div",
      { class: "path" }, `No debug info for ${frame.module ?? "this code"}`)];
  const path = `${frame.file}:${frame.line}`;
  if (sourceLine(frame, frame.line) === undefined)
    return [html("div", { class: "path" }, `${path} was not at hand when this page was made`)];
  const lines = [-3, -2, -1, 0, 1, 2, 3].map((step) => frame.line + step)
    .filter((number) => sourceLine(frame, number) !== undefined)
    .map((number) =>
      html("span", { class: number !== frame.line ? "line" : guilty ? "line here guilty" : "line here",
                     "data-number": number }, sourceLine(frame, number)));
  return [html("div", { class: "path" }, path), html("pre", {}, lines)];
}

function frameButton(frame) {
  return html("button", { class: "frame" },
    html("span", {}, frameName(frame)),
    frame.function && html("span", { class: "where" }, frame.inlined && "inlined, ", frameLine(frame)));
}

// Opens at the site, or else at the first frame in the user's own source. Only a guilty site is red.
function stackView(title, frames, { site, guilty, cut } = {}) {
  if (!frames.length) return [];
  const isSite = (frame) => site && frame.offset === site.offset && frame.line === site.line;
  const hasOwnSource = (frame) =>
    sourceLine(frame, frame.line) !== undefined && !/^\/usr\/(include|lib)/.test(frame.file);
  const first = frames.find(isSite) ?? frames.find((frame) => frame.user) ?? frames.find(hasOwnSource) ?? frames[0];
  const source = html("div", { class: "source" });
  const show = (frame) =>
    source.replaceChildren(...sourceExcerpt(frame, guilty && frame === first && isSite(frame)));
  return [html("h3", {}, title),
          html("div", { class: "stack" },
               html("div", { class: "frames" }, choices(frames, frameButton, show, frames.indexOf(first)),
                    cut && note("The stack goes on; a higher --depth shows more.")),
               source)];
}

function findingBody(finding) {
  const view = (name, title, more) =>
    stackView(title, listOf(finding.stacks?.[name]), { cut: listOf(finding.stack_cut).includes(name), ...more });
  const by = (name) => (name ? ` by ${name}` : "");
  const guilty = toneOf(finding) === "fault" && finding.exact === true && finding.kind !== "crash";
  return html("div", { class: "body" },
    note(finding.kind !== "leak" && finding.message && `${finding.message}. `,
         `In ${finding.programs.join(", ")}, first in process ${finding.pid}`,
         finding.allocations > 0 && ` after ${counted(finding.allocations, "allocation")}`, "."),
    finding.packet && packetPicture(finding),
    view("found", (guilty ? "Caught in the act" : "Found") + by(finding.call), { site: finding.site, guilty }),
    view("freed", "Freed"),
    view("allocated", "Allocated" + by(finding.packet?.allocator), { site: finding.kind === "leak" && finding.site }),
    toneOf(finding) === "fault" && !guilty &&
      html("p", { class: "advice" }, "The cause lies before this point. To find the guilty line: ",
           html("code", {}, `ckalloc find -- ${finding.program} \u2026`)));
}

// Its body is made on demand: a report may have thousands.
function foldingCard(tone, open, heading, makeBody) {
  const card = html("details", { class: `finding card ${tone}` }, html("summary", {}, heading));
  const complete = () => card.children.length > 1 || card.append(makeBody());
  card.addEventListener("toggle", complete);
  card.unfold = () => ((card.open = true), complete());
  if (open) card.unfold();
  return card;
}

function findingCard(finding, open) {
  const headline = finding.kind === "leak"
    ? `${sizeText(finding.bytes)} in ${counted(finding.packets, "packet")}`
    : finding.detail || finding.message;
  const site = finding.site;
  const repeats = finding.processes > 1 ? counted(finding.processes, "process", "processes")
    : finding.count > 1 && finding.kind !== "leak" && counted(finding.count, "time");
  return foldingCard(toneOf(finding), open,
    [html("span", { class: "kind" }, kindOf(finding)),
     html("span", { class: "what" }, headline,
          site && html("code", {}, frameLine(site), site.function && ` in ${site.function}`,
                       finding.via && `, through ${finding.via}`)),
     html("span", { class: "note" }, repeats)],
    () => findingBody(finding));
}

function searchableText(finding) {
  const frames = Object.values(finding.stacks ?? {}).flatMap(listOf);
  return [kindOf(finding), finding.detail, finding.packet?.tag, ...finding.programs,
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
  if (report.findings.length < report.finding_count)
    section.append(note(`These are the ${grouped(report.findings.length)} most urgent of `,
                        `${grouped(report.finding_count)}. Without -o, ckalloc report lists all.`));
}
