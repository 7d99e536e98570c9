// What stands around the picture: the state of the link to weftd, the site's figures, and the chosen node.

import { Refusal } from "./api.js";
import { byId, classes, counted, html, number, pill, show } from "./dom.js";
import { TYPES, nameOf } from "./nodes.js";
import { icon } from "./picture.js";

let lastHeard;

function showLink(tone, word, outage) {
  byId("link").className = `pill ${tone}`;
  show(byId("link"), word);
  show(byId("outage"), outage);
  byId("outage").hidden = !outage;
  document.body.classList.toggle("stale", Boolean(outage));
  document.title = outage ? `Weft: ${word.toLowerCase()}` : "Weft";
}

export function showConnected(cluster) {
  lastHeard = new Date();
  const members = cluster.store === "etcd" && `${counted(cluster.members.length, "member")}, ` +
    (cluster.leader ? `led by ${cluster.leader}` : "no leader");
  show(byId("cluster"), [location.host, members].filter(Boolean).join(" · "));
  if (cluster.in_touch !== false) return showLink("ok", "Live");
  showLink("error", "Out of touch", `This member cannot reach etcd, so this may be old: ${cluster.problem}`);
}

export function showUnreachable(error) {
  const why = error instanceof Refusal ? `weftd refuses: ${error.message}.` : "weftd does not answer.";
  const since = lastHeard ? ` This is the site as it was at ${lastHeard.toLocaleTimeString()}.` : "";
  showLink("error", "Unreachable", `${why}${since} The page keeps trying.`);
}

export function showFigures({ totals, counts, alerts }) {
  const figure = (title, value, note, tone) =>
    html("div", { class: "card" }, html("dt", {}, title),
      html("dd", {}, html("b", {}, number(value)),
        html("span", { class: classes(tone && "state", tone) }, note)));
  const watched = (title, { all, faulty }, well) => {
    if (faulty) return figure(title, all, `${number(faulty)} faulty`, "error");
    return all ? figure(title, all, well, "ok") : figure(title, all);
  };
  const worst = Object.keys(alerts).find((severity) => alerts[severity] > 0);
  const count = alerts.error + alerts.warning + alerts.waiting;
  const errors = alerts.error ? counted(alerts.error, "error") : "no errors";
  show(byId("figures"),
    watched("Hosts", totals.host, "all connected"),
    figure("Networks", counts.networks, counted(counts.routers, "router")),
    figure("Ports plugged in", counts.bound_ports, counted(counts.floating_ips, "floating IP")),
    figure("Routes", counts.routes, `${number(counts.received_routes)} received`),
    watched("BGP neighbours", totals.peer, "all up"),
    figure("Warnings", count, worst ? errors : "all clear", worst ?? "ok"));
}

/** Each is a list, its title, and what to search it for. */
function relatedLists({ type, id, name, severity, details }) {
  const lists = {
    host: [["ports", "Ports", name], ["macs", "MACs", name]],
    device: [["macs", "MACs", name]],
    network: [["ports", "Ports", id], ["macs", "MACs", id]],
    router: details.vrf ? [["routes", "Routes", details.vrf]] : [],
    vpn: details.type === "l3" ? [["routes", "Routes", id]] : [],
    peer: [["macs", "MACs", id]],
  }[type];
  return severity ? [["alerts", "Warnings", id], ...lists] : lists;
}

export function showDetails(node) {
  if (!node) return show(byId("details"));
  const type = TYPES[node.type];
  const facts = Object.entries({ ...type.facts(node.details), Id: node.id !== node.name && node.id })
    .map(([title, value]) => [title, Array.isArray(value) ? value.join(", ") : value]);
  show(byId("details"),
    html("div", { class: "bar" },
      html("h3", {}, icon(node.type), html("bdi", {}, nameOf(node))),
      html("span", { class: "muted" }, type.noun),
      pill(...type.state(node.details)),
      html("span", { class: "actions" },
        relatedLists(node).map(([list, title, search]) =>
          html("button", { "data-open": list, "data-search": search }, title)),
        html("button", { "data-around": "" }, "Show the whole site"))),
    html("dl", {}, facts.filter(([, value]) => value).map(([title, value]) =>
      html("div", {}, html("dt", {}, title), html("dd", { class: "mono" }, value)))));
}
