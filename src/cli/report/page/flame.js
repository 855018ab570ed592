// The flame graph: callers above, each frame as wide as the bytes allocated below it.

const ROW_HEIGHT = 24;
const NARROWEST_SHARE = 0.001;

// Under the root come programs, then functions, then the allocating line.
function flameTree(profile, title) {
  const node = (name, parent) => ({ name, parent, bytes: 0, packets: 0, children: new Map() });
  const root = node(title, null);
  for (const entry of profile) {
    const frames = listOf(entry.stack);
    const names = frames.length ? frames.map(frameName).reverse() : ["(other stacks)"];
    let at = root;
    for (const name of [entry.program, ...names, ...(frames[0]?.file ? [frameLine(frames[0])] : [])]) {
      if (!at.children.has(name)) at.children.set(name, node(name, at));
      at = at.children.get(name);
    }
    for (; at; at = at.parent) {
      at.bytes += entry.bytes;
      at.packets += entry.packets;
    }
  }
  return root;
}

// One function has one colour throughout.
function hueOf(name, base) {
  let hash = 0;
  for (const letter of name) hash = (hash * 31 + letter.codePointAt(0)) % 1009;
  return base + (hash % 36);
}

// The boxes to draw when `focus` has the whole width. `left` and `width` are shares of it.
function flameBoxes(focus) {
  const boxes = [];
  for (let node = focus.parent; node; node = node.parent)
    boxes.unshift({ node, left: 0, width: 1, above: true });
  boxes.forEach((box, row) => (box.row = row));
  const place = (node, left, row) => {
    const width = node.bytes / focus.bytes;
    if (!(width >= NARROWEST_SHARE)) return;
    boxes.push({ node, left, width, row });
    for (const child of [...node.children.values()].sort((a, b) => b.bytes - a.bytes)) {
      place(child, left, row + 1);
      left += child.bytes / focus.bytes;
    }
  };
  place(focus, 0, boxes.length);
  return boxes;
}

function showFlameGraph(section) {
  const views = [
    { label: "Leaked", hue: 14, root: flameTree(report.leaked, "all leaked bytes") },
    { label: "Live at the end", hue: 185, root: flameTree(report.live, "all bytes live at the end") },
  ];
  const graph = html("div", { class: "flame" });
  const readout = html("p", { class: "readout", "aria-live": "polite" });
  const state = { view: null, focus: null, search: "" };

  const describe = (node) => {
    const share = ((100 * node.bytes) / state.view.root.bytes).toFixed(1);
    return `${node.name}: ${sizeText(node.bytes)} in ${counted(node.packets, "packet")}, ${share}%`;
  };
  const button = ({ node, left, width, row, above }) => {
    const tell = () => (readout.textContent = describe(node));
    const matches = state.search && node.name.toLowerCase().includes(state.search);
    return html("button", {
      class: above ? "above" : matches ? "match" : "",
      style: `left:${100 * left}%;width:${100 * width}%;top:${row * ROW_HEIGHT}px;` +
             `--hue:${hueOf(node.name, state.view.hue)}`,
      title: describe(node), mouseenter: tell, focus: tell,
      click: () => {
        draw({ focus: node });
        graph.children[row].focus({ preventScroll: true });
      },
    }, node.name);
  };
  const draw = (change) => {
    Object.assign(state, change);
    const boxes = flameBoxes(state.focus);
    graph.replaceChildren(...boxes.map(button));
    graph.style.height = `${Math.max(0, ...boxes.map((box) => box.row + 1)) * ROW_HEIGHT}px`;
    readout.textContent = boxes.length ? describe(state.focus) : "No bytes to show.";
  };

  section.append(
    html("div", { class: "toolbar" },
      choices(views, choiceButton, (view) => draw({ view, focus: view.root }), views[0].root.bytes ? 0 : 1),
      searchBox("Highlight a function", (search) => draw({ search }))),
    html("div", { class: "card padded" }, graph, readout),
    note("Callers are above. Click a frame to zoom in, and one above it to zoom out."));
}
