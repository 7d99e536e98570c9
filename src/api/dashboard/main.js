// Holds what the operator asked of the picture, and keeps the page up to date with it.

import { get, poll } from "./api.js";
import { byId, onTyped } from "./dom.js";
import { openList } from "./lists.js";
import { drawPicture } from "./picture.js";
import { showConnected, showDetails, showFigures, showUnreachable } from "./summary.js";
import { involved, pathOf, startTracing } from "./trace.js";

/** Nodes of each type. */
const FIRST_LIMIT = 8;

const asked = { search: "", around: "", limit: FIRST_LIMIT, trace: null };

function fetchSite(signal) {
  const { search, around, limit, trace } = asked;
  const include = trace && involved(trace).join(",");
  const view = get("topology", { search, around, limit, include }, signal);
  return Promise.all([view, get("cluster", {}, signal)]);
}

function showSite([view, cluster]) {
  const chosen = view.nodes.find((node) => node.id === asked.around);
  if (asked.around && !chosen) return ask({ around: "" });
  showConnected(cluster);
  showFigures(view);
  showDetails(chosen);
  drawPicture(view, {
    chosen: asked.around,
    path: asked.trace && pathOf(asked.trace, view.nodes),
    narrowed: Boolean(asked.search),
  });
}

const refresh = poll(fetchSite, showSite, showUnreachable);

function ask(changes) {
  Object.assign(asked, { limit: FIRST_LIMIT }, changes);
  refresh();
}

function choose(around) {
  byId("find").value = "";
  ask({ search: "", around });
}

const clearTrace = startTracing((trace) => ask({ trace }));
onTyped(byId("find"), (search) => ask({ search, around: "" }));

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const { around, more, open, search } = button?.dataset ?? {};
  if (more !== undefined) ask({ limit: 2 * asked.limit });
  if (open) openList(open, search);
  if (around === undefined) return;
  choose(button.getAttribute("aria-pressed") === "true" ? "" : around);
  if (!byId("picture").contains(button)) byId("site-title").scrollIntoView({ block: "nearest" });
});

document.addEventListener("keydown", (event) => {
  if (event.target.matches("input, select")) return;
  if (event.key === "/") {
    event.preventDefault();
    byId("find").focus();
  } else if (event.key === "Escape") {
    clearTrace();
    choose("");
  }
});
