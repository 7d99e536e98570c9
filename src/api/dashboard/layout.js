// Puts nodes in columns, in an order in which few links cross. The same input gives the same result.

import { keyOf, nameOf } from "./nodes.js";

const COLUMNS = [
  { title: "Hosts", types: ["host", "device"] },
  { title: "Networks", types: ["network"] },
  { title: "Routers", types: ["router"] },
  { title: "External networks", types: [] },
  { title: "VPNs", types: ["vpn"] },
  { title: "BGP neighbours", types: ["peer"] },
];
const EXTERNAL = 3;
const SWEEPS = 3;

const byName = new Intl.Collator("en", { numeric: true }).compare;

function columnOf(node) {
  if (node.type === "network" && node.details.external) return EXTERNAL;
  return COLUMNS.findIndex(({ types }) => types.includes(node.type));
}

/** Moves each slot towards the mean height of its neighbours on one side. */
function untangle(column, side) {
  for (const slot of column.slots) {
    // What has no link at all goes to the bottom.
    if (!slot.left.length && !slot.right.length) slot.height = 1;
    const heights = slot[side].map((other) => other.height);
    slot.pull = heights.length ? heights.reduce((a, b) => a + b) / heights.length : slot.height;
  }
  column.slots.sort((a, b) => a.pull - b.pull);
  measure(column);
}

function measure({ slots }) {
  slots.forEach((slot, index) => (slot.height = (index + 0.5) / slots.length));
}

/**
 * Returns the columns that are not empty, each with its `slots`, and the links, each with its `keys` from
 * left to right. A slot without a node is a gap through which a link passes a column.
 */
export function layOut(nodes, links) {
  const all = COLUMNS.map((column) => ({ ...column, slots: [] }));
  const slots = new Map();
  const add = (column, key, node) => {
    slots.set(key, { key, node, column, left: [], right: [] });
    column.slots.push(slots.get(key));
  };
  for (const node of nodes.toSorted((a, b) => byName(b.type, a.type) || byName(nameOf(a), nameOf(b)))) {
    add(all[columnOf(node)], keyOf(node), node);
  }
  const columns = all.filter((column) => column.slots.length);
  const place = (key) => columns.indexOf(slots.get(key).column);

  const routed = links.map(({ from, to, kind }) => {
    const [first, last] = [keyOf(from), keyOf(to)].sort((a, b) => place(a) - place(b));
    const keys = [first];
    for (let index = place(first) + 1; index < place(last); index++) {
      // Links to one node share their gaps.
      const gap = `gap:${index}:${last}`;
      if (!slots.has(gap)) add(columns[index], gap);
      keys.push(gap);
    }
    keys.push(last);
    for (let index = 1; index < keys.length; index++) {
      const [left, right] = [slots.get(keys[index - 1]), slots.get(keys[index])];
      left.right.push(right);
      right.left.push(left);
    }
    return { kind, keys, ends: [first, last] };
  });

  columns.forEach(measure);
  // The hosts stay in the order of their names.
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const column of columns.slice(1).reverse()) untangle(column, "right");
    for (const column of columns.slice(1)) untangle(column, "left");
  }
  return { columns, links: routed };
}
