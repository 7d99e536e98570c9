// Draws the site: nodes are buttons in columns, and links are curves behind them.

import { byId, classes, counted, html, number, show, svg } from "./dom.js";
import { layOut } from "./layout.js";
import { TYPES, keyOf, nameOf } from "./nodes.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const columnsElement = byId("columns");
/** The links and the trace's path, as last drawn. */
let drawn = { links: [], path: null };

export const icon = (type) =>
  svg("svg", { class: `icon ${type}`, viewBox: "0 0 16 16", "aria-hidden": true },
    svg("path", { d: TYPES[type].icon }));

/** 1, 2, 3, 7 becomes "1–3, 7". */
function ranges(numbers) {
  const starts = numbers.filter((each) => !numbers.includes(each - 1));
  const ends = numbers.filter((each) => !numbers.includes(each + 1));
  return starts.map((start, at) => (start === ends[at] ? start : `${start}–${ends[at]}`)).join(", ");
}

function nodeButton(node, chosen, path) {
  const type = TYPES[node.type];
  const key = keyOf(node);
  const [tone, state] = type.state(node.details);
  const steps = path?.steps.get(key);
  const subtitle = type.subtitle(node.details);
  // A state that looks well must not hide a warning.
  const flagged = node.severity && tone !== "error";
  return html("button", {
    "class": classes("node", node.severity, path && (steps ? "traced" : "aside"),
      path?.drop === key && "drop"),
    "data-key": key,
    "data-around": node.id,
    "aria-pressed": node.id === chosen,
    "title": `${type.noun} ${nameOf(node)}\n${subtitle}`,
  },
  html("span", { class: "name" }, icon(node.type), html("bdi", {}, nameOf(node))),
  html("span", { class: "subtitle" }, subtitle),
  html("span", { class: "line" },
    html("span", { class: `state ${flagged ? node.severity : tone}` }, state),
    html("span", { class: flagged ? `flag ${node.severity}` : "muted" },
      flagged ? node.severity : type.aside(node.details))),
  steps?.length > 0 && html("span", { class: "badge", title: "Steps of the trace" }, ranges(steps)));
}

function columnElement({ title, types, slots }, view, chosen, path) {
  const shown = view.nodes.filter((node) => types.includes(node.type)).length;
  const hidden = types.reduce((sum, type) => sum + view.totals[type].selected, 0) - shown;
  const hasDevice = slots.some(({ node }) => node?.type === "device");
  const heading = hasDevice ? "Hosts and gateways" : title;
  return html("div", { "class": "column", "role": "group", "aria-label": heading },
    html("h3", {}, heading, hidden > 0 && html("span", {}, ` ${shown} of ${number(shown + hidden)}`)),
    html("div", { class: "slots" }, slots.map(({ key, node }) =>
      node ? nodeButton(node, chosen, path) : html("div", { "class": "gap", "data-key": key }))),
    hidden > 0 && html("button", { "class": "more", "data-key": `more:${title}`, "data-more": "" },
      `${number(hidden)} more`));
}

function boxes() {
  const origin = byId("picture").getBoundingClientRect();
  return new Map([...columnsElement.querySelectorAll("[data-key]")].map((element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const y = Math.round((top + bottom) / 2 - origin.top);
    return [element.dataset.key, { left: left - origin.left, right: right - origin.left, y }];
  }));
}

function curve(stops) {
  return `M${stops[0].right} ${stops[0].y}` + stops.slice(1).map((to, index) => {
    const from = stops[index];
    const middle = (from.right + to.left) / 2;
    const through = index + 2 < stops.length ? `H${to.right}` : "";
    return `C${middle} ${from.y} ${middle} ${to.y} ${to.left} ${to.y}${through}`;
  }).join("");
}

/** An arrow between two nodes of the first column, in the margin beside it. */
function tunnel(from, to) {
  const margin = from.left - 34;
  return svg("path", {
    class: "wire traced tunnel",
    d: `M${from.left} ${from.y}C${margin} ${from.y} ${margin} ${to.y} ${to.left - 2} ${to.y}` +
      `m-7 -6l7 6l-8 4`,
  });
}

function drawWires() {
  const { links, path } = drawn;
  const at = boxes();
  const pointed = columnsElement.querySelector(".node:hover, .node:focus-visible")?.dataset.key;
  const toneOf = ({ kind, ends }) => {
    if (!path) return ends.includes(pointed) ? "near" : "";
    if (kind === "ports") return path.attachments.has(ends.join(" ")) ? "traced" : "";
    return ends.every((key) => path.steps.has(key)) ? "traced" : "";
  };
  const onTop = (link) => ["traced", "near"].includes(toneOf(link));
  show(byId("wires"),
    links.toSorted((a, b) => onTop(a) - onTop(b)).map((link) => svg("path", {
      class: classes("wire", link.kind, toneOf(link), link.broken && "broken"),
      d: curve(link.keys.map((key) => at.get(key))),
    })),
    path?.tunnels.map(([from, to]) => tunnel(at.get(from), at.get(to))));
}

/** `chosen` is a node's id, and `path` is from trace.js. */
export function drawPicture(view, { chosen, path, narrowed }) {
  const { columns, links } = layOut(view.nodes, view.links);
  const isDown = ({ type, details }) => TYPES[type].state(details)[0] === "error";
  const down = new Set(view.nodes.filter(isDown).map(keyOf));
  const size = Object.values(view.totals).reduce((sum, { all }) => sum + all, 0);
  const nothing = narrowed ? `None of the site's ${counted(size, "object")} matches.`
    : "The site is empty. Point a hypervisor's Open vSwitch at weftd, and apply a site file.";
  show(columnsElement, columns.length ? columns.map((column) => columnElement(column, view, chosen, path))
    : html("p", { class: "empty" }, nothing));
  drawn = { links: links.map((link) => ({ ...link, broken: link.ends.some((key) => down.has(key)) })), path };
  drawWires();
}

/** The arrow keys go to the nearest node in their direction. */
function moveFocus(event) {
  const [across, down] = ARROWS[event.key] ?? [];
  if (across === undefined || event.altKey) return;
  const here = event.target.getBoundingClientRect();
  const ahead = [...columnsElement.querySelectorAll(".node")].map((element) => {
    const there = element.getBoundingClientRect();
    return { element, x: Math.round(there.left - here.left), y: there.top - here.top };
  }).filter(({ x, y }) => (across ? x * across > 0 : x === 0 && y * down > 0));
  ahead.sort((a, b) => Math.abs(a.x) - Math.abs(b.x) || Math.abs(a.y) - Math.abs(b.y));
  ahead[0]?.element.focus();
  event.preventDefault();
}

columnsElement.addEventListener("keydown", moveFocus);
for (const name of ["pointerover", "pointerleave", "focusin", "focusout"]) {
  columnsElement.addEventListener(name, () => requestAnimationFrame(drawWires));
}
new ResizeObserver(drawWires).observe(columnsElement);
