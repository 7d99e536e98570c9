// The lists below the picture. weftd searches and pages them.

import { Refusal, get, poll } from "./api.js";
import { byId, html, label, number, onTyped, pill, show } from "./dom.js";

const PAGE = 25;
const IN_PICTURE = ["host", "device", "network", "router", "vpn", "neighbor"];

const mono = (...texts) => texts.flat().map((text) => html("div", { class: "mono" }, text));
const named = (text) => html("bdi", {}, text);
const inPicture = (id, text) => html("button", { "class": "link", "data-around": id }, named(text));
const network = (row) => inPicture(row.network, label(row.network_name, row.network));
const subject = ({ kind, id, name }) =>
  IN_PICTURE.includes(kind) ? inPicture(id, name || id) : named(name || id);

/** A VRF without an RD is known by its owner's id. */
function vrf({ vrf: key, vrf_name: name }) {
  const rd = key.includes(":");
  return [named(rd ? name : label(name, key)), rd && html("span", { class: "mono muted" }, ` ${key}`)];
}

function encapsulation(path) {
  if (path.label !== undefined) return `label ${path.label}`;
  return path.vni !== undefined ? `VNI ${path.vni}` : "–";
}

/** By the field that holds the rows in weftd's answer. */
const LISTS = {
  alerts: {
    title: "Warnings",
    path: "alerts",
    hint: "Search names and messages",
    empty: "Nothing is wrong.",
    columns: {
      Severity: (row) => pill(row.severity, row.severity),
      About: (row) => [html("span", { class: "muted" }, `${row.kind} `), subject(row)],
      Message: (row) => row.message,
    },
  },
  routes: {
    title: "Routes",
    path: "fib",
    hint: "Search an address, prefix or VRF",
    empty: "There are no routes.",
    columns: {
      "Prefix": (row) => mono(row.prefix),
      "VRF": vrf,
      "Origin": (row) => pill("plain", row.origin),
      "Next hop": (row) => mono(row.paths.map((path) => path.next_hop)),
      "Sent with": (row) => mono(row.paths.map(encapsulation)),
    },
  },
  macs: {
    title: "MACs",
    path: "macs",
    hint: "Search a MAC, address or network",
    empty: "There are no MACs.",
    columns: {
      "MAC": (row) => [mono(row.mac), row.duplicate && pill("error", "duplicate")],
      "Network": network,
      "Addresses": (row) => mono(row.addresses),
      "Origin": (row) => pill("plain", row.origin),
      "Reported by": (row) => named(row.source),
      "Tunnel end": (row) => mono(row.tep),
    },
  },
  ports: {
    title: "Ports",
    path: "ports",
    hint: "Search a name, address or host",
    empty: "There are no ports.",
    columns: {
      Port: (row) => [
        html("bdi", { title: row.id }, label(row.name, row.id)),
        row.role !== "guest" && html("span", { class: "muted" }, ` ${row.role.replace("_", " ")}`),
      ],
      Status: (row) => pill(row.status === "ACTIVE" ? "ok" : "idle", row.status.toLowerCase()),
      Network: network,
      Addresses: (row) => mono(row.addresses),
      MAC: (row) => mono(row.mac),
      Host: (row) => named(row.host),
    },
  },
};

const asked = { list: "alerts", search: "", offset: 0 };
let hasNext = false;

function showTabs() {
  show(byId("tabs"), Object.entries(LISTS).map(([name, { title }]) => html("button", {
    "role": "tab",
    "data-list": name,
    "aria-controls": "list",
    "aria-selected": name === asked.list,
    "tabindex": name === asked.list ? 0 : -1,
  }, title)));
  byId("search").placeholder = LISTS[asked.list].hint;
  byId("list").setAttribute("aria-label", LISTS[asked.list].title);
}

function showRows(content, range, more) {
  show(byId("list"), content);
  byId("list").ariaBusy = false;
  show(byId("range"), range);
  hasNext = more;
  // A button that is really disabled would drop the keyboard's focus.
  byId("previous").setAttribute("aria-disabled", asked.offset === 0);
  byId("next").setAttribute("aria-disabled", !more);
  byId("range").parentElement.hidden = !range;
}

const showNote = (text) => showRows(html("p", { class: "empty" }, text), "", false);

function showPage(answer) {
  const { columns, empty } = LISTS[asked.list];
  const rows = answer[asked.list];
  if (!rows.length && asked.offset > 0) return ask({ offset: 0 });
  if (!rows.length) return showNote(asked.search ? "Nothing matches." : empty);
  const end = asked.offset + rows.length;
  const total = answer.total ?? (answer.more ? null : end);
  showRows(
    html("table", {},
      html("thead", {}, html("tr", {},
        Object.keys(columns).map((title) => html("th", { scope: "col" }, title)))),
      html("tbody", {}, rows.map((row) => html("tr", {}, Object.entries(columns).map(([title, cell]) =>
        html("td", { "data-title": title }, html("div", {}, cell(row)))))))),
    `${number(asked.offset + 1)}–${number(end)}${total ? ` of ${number(total)}` : ", and more"}`,
    total === null || end < total);
}

function showFailure(error) {
  if (error instanceof Refusal) showNote(error.message);
  // In an outage the last rows stay, unless others were asked for.
  else if (byId("list").ariaBusy === "true") showNote("weftd does not answer.");
}

function fetchPage(signal) {
  const { list, search, offset } = asked;
  return get(LISTS[list].path, { search, offset, limit: PAGE }, signal);
}

const refresh = poll(fetchPage, showPage, showFailure);

function ask(changes) {
  byId("list").ariaBusy = true;
  Object.assign(asked, { offset: 0 }, changes);
  showTabs();
  refresh();
}

export function openList(list, search) {
  byId("search").value = search;
  ask({ list, search });
  byId("list").focus();
}

byId("tabs").addEventListener("click", ({ target: { dataset: { list } } }) => list && ask({ list }));
byId("tabs").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  const names = Object.keys(LISTS);
  ask({ list: names.at((names.indexOf(asked.list) + step) % names.length) });
  byId("tabs").querySelector("[aria-selected=true]").focus();
});
onTyped(byId("search"), (search) => ask({ search }));
byId("previous").addEventListener("click", () => ask({ offset: Math.max(0, asked.offset - PAGE) }));
byId("next").addEventListener("click", () => hasNext && ask({ offset: asked.offset + PAGE }));
showTabs();
