// The history from one run of `ckalloc growth`: its charts, and its stacks with their source.

const WARM_HUES = [32, 48, 18, 58];
const COOL_HUES = [212, 165, 262, 195, 130, 290, 232, 95];
const OTHER_COLOUR = "var(--other-stacks)";

// Stacks that grow get warm bands at the bottom, where nothing bends them; the largest others get cool ones.
function chooseBands(stacks) {
  const growing = stacks.filter((stack) => stack.grows).slice(0, WARM_HUES.length);
  const peak = (stack) => Math.max(...stack.points);
  const largest = stacks.filter((stack) => !growing.includes(stack))
    .sort((a, b) => peak(b) - peak(a)).slice(0, COOL_HUES.length);
  growing.forEach((stack, i) => (stack.colour = `hsl(${WARM_HUES[i]} 88% ${52 - 8 * (i >> 1)}%)`));
  largest.forEach((stack, i) => (stack.colour = `hsl(${COOL_HUES[i]} 45% 60%)`));
  return [...growing, ...largest];
}

// The user's own line, and as many callers as it takes to tell stacks through one wrapper of malloc apart.
function nameStacks(stacks) {
  const chains = stacks.map((stack) => {
    const frames = listOf(stack.stack);
    return frames.slice(Math.max(frames.indexOf(ownFrame(frames)), 0));
  });
  const begin = (chain, length) => chain.slice(0, length).map(frameLine).join();
  chains.forEach((chain, i) => {
    let length = 1;
    while (length < chain.length &&
           chains.some((other) => other !== chain && begin(other, length) === begin(chain, length))) length++;
    const last = chain[length - 1];
    const names = chain.slice(0, length).map(frameName);
    if (names.length > 3) names.splice(1, names.length - 3, "\u2026");
    stacks[i].label = last ? names.join(" < ") + (last.function ? ` ${frameLine(last)}` : "") : "(no stack)";
  });
}

function growthCard(stack, open) {
  const isChecked = stack.fate !== "not checked";
  return foldingCard(stack.grows ? "leak" : "other", open,
    [html("span", { class: "kind" }, stack.trend),
     html("span", { class: "what" }, stack.change, isChecked && `, ${stack.fate}`, html("code", {}, stack.label)),
     sparkline(stack.points, stack.colour ?? OTHER_COLOUR)],
    () => html("div", { class: "body" },
      note(`Now ${sizeText(stack.bytes)} in ${counted(stack.packets, "packet")}`,
           stack.lost_packets > 0 && `, ${grouped(stack.lost_packets)} of them lost`, "."),
      stackView("Allocated", listOf(stack.stack))));
}

function showBands(section, history, bands, cards) {
  const layer = (stack) => ({
    label: stack.label, colour: stack.colour, points: stack.points,
    chosen: () => {
      const card = cards[history.stacks.indexOf(stack)];
      card.unfold();
      card.scrollIntoView({ block: "center" });
    },
  });
  const rest = history.heap.map((bytes, i) =>
    Math.max(bands.reduce((left, stack) => left - stack.points[i], bytes), 0));
  const views = [
    { label: "All stacks",
      layers: [...bands.map(layer), { label: "other stacks", colour: OTHER_COLOUR, points: rest }] },
    { label: "Only those that grow", layers: bands.filter((stack) => stack.grows).map(layer) },
  ].filter((view) => view.layers.length);
  const { card, show } = chartCard(history, { stacked: true, height: 280 });
  const toolbar = html("div", { class: "toolbar" });
  section.append(html("h2", {}, "Live bytes by stack"), toolbar, card);
  toolbar.append(...choices(views, choiceButton, (view) => show(view.layers)));
}

function showResident(section, history) {
  const { card, show } = chartCard(history, { stacked: false, height: 190 });
  section.append(html("h2", {}, "Resident size and heap"), card,
    note("A gap that widens between the resident size and the dashed line is growth outside malloc.",
         Math.max(...history.processes) > 1 && " Memory that processes share counts once for each."));
  show([{ label: "resident", colour: "var(--ink)", points: history.resident },
        { label: "heap with guards and free slots", colour: "var(--accent)", points: history.footprint, dashed: true },
        { label: "heap", colour: "var(--accent)", points: history.heap }]);
}

function showHistory(section, history) {
  const processes = history.processes.at(-1);
  fill(section, {}, [
    html("h1", {}, history.headline),
    note(`${history.program}, process ${history.pid}`, processes > 1 && ` and ${grouped(processes - 1)} more`,
         `: ${counted(history.samples, "sample")} in ${history.duration}`, history.goes_on ? " so far. " : ". ",
         history.remarks.join(" "))]);
  if (!history.times_ms.length) return;
  nameStacks(history.stacks);
  const bands = chooseBands(history.stacks);
  const cards = history.stacks.map((stack, i) => growthCard(stack, stack.grows && i === 0));
  const list = (title, grows) => {
    const chosen = cards.filter((_, i) => history.stacks[i].grows === grows);
    if (chosen.length) section.append(html("h2", {}, title), ...chosen);
  };
  showBands(section, history, bands, cards);
  list("Growing", true);
  showResident(section, history);
  list("Set apart", false);
}

// The file is being rewritten, so load it again, unless the reader has begun to look into it.
function keepFresh(history) {
  const timer = setTimeout(() => location.reload(), Math.min(Math.max(history.every_ms, 5e3), 3600e3));
  window.addEventListener("click", () => clearTimeout(timer));
}
