// What every part of the page uses. The scripts are joined in the order that meson.build gives.

const report = JSON.parse(document.getElementById("data").textContent);

// Strings only ever become text nodes and attribute values, so a name cannot become markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child || child === 0) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (...text) => html("p", { class: "note" }, ...text);

const listOf = (value) => (Array.isArray(value) ? value.filter(Boolean) : []);
const baseName = (path) => String(path ?? "").split("/").pop();
const grouped = (number) => Number(number ?? 0).toLocaleString("en-US");
const counted = (number, noun, plural = noun + "s") => `${grouped(number)} ${number === 1 ? noun : plural}`;

function sizeText(bytes) {
  const units = ["KiB", "MiB", "GiB", "TiB"];
  if (!(bytes >= 1024)) return counted(bytes, "byte");
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), units.length);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power - 1]}`;
}

const moduleAndOffset = (frame) => [baseName(frame.module), frame.offset].filter(Boolean).join("+");
const frameName = (frame) => String(frame.function || moduleAndOffset(frame));
const frameLine = (frame) => (frame.file ? `${baseName(frame.file)}:${frame.line}` : moduleAndOffset(frame));

const ownFrame = (frames) => frames.find((frame) => frame.user) ?? frames[0];

// Buttons of which one is pressed at a time. `chosen` gets its item, first of all the one at `first`.
function choices(items, makeButton, chosen, first = 0) {
  const buttons = items.map(makeButton);
  const choose = (index) => {
    buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === index));
    chosen(items[index]);
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => choose(index)));
  if (items.length) choose(first);
  return buttons;
}

const choiceButton = (item) => html("button", { class: "choice" }, item.label);

const searchBox = (label, changed) =>
  html("input", { type: "search", placeholder: label, "aria-label": label,
                  input: (event) => changed(event.target.value.trim().toLowerCase()) });
