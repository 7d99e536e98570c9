// The trace: its form, its verdict and steps, and its path in the picture.

import { Refusal, get } from "./api.js";
import { byId, html, pill, show } from "./dom.js";
import { keyOf } from "./nodes.js";

const VERDICTS = {
  delivered: ["ok", "Delivered"],
  left: ["ok", "Left the site"],
  punted: ["waiting", "Sent to weftd"],
  dropped: ["error", "Dropped"],
};

const form = byId("trace-form");

/** Gives each step the id of its `network`, if it has one. Ports are not drawn, but their networks are. */
async function findNetworks(steps, signal) {
  const ports = new Set(steps.filter(({ object }) => object?.type === "port").map(({ object }) => object.id));
  const answers = await Promise.allSettled([...ports].map((id) => get(`ports/${id}`, {}, signal)));
  const networks = new Map(answers.map(({ value }) => [value?.port.id, value?.port.network]));
  for (const step of steps.filter(({ object }) => object)) {
    step.network = step.object.type === "network" ? step.object.id : networks.get(step.object.id);
  }
}

/** The ids and names of what the picture must show for a trace. */
export function involved(trace) {
  const drawable = (object) => object && !["port", "security_group", "address_group"].includes(object.type);
  const named = ({ host, network, object }) => [host, network, drawable(object) && object.id];
  return [...new Set(trace.steps.flatMap(named))].filter(Boolean);
}

/**
 * `steps` has the step numbers of each node on the way; a step with no node of its own is its host's.
 * `attachments` has each host's key, joined to that of a network that the packet is on there.
 */
export function pathOf(trace, nodes) {
  const find = (type, fits) => nodes.find((node) => node.type === type && fits(node));
  const objectOf = ({ object }) => object && (find(object.type, ({ id }) => id === object.id)
    ?? find("device", ({ details }) => details.tep === object.id));
  const path = { steps: new Map(), attachments: new Set(), tunnels: [], drop: null };
  const visit = (node) => path.steps.get(keyOf(node)) ?? path.steps.set(keyOf(node), []).get(keyOf(node));
  let machine;
  trace.steps.forEach((step, index) => {
    const host = find("host", ({ name }) => name === step.host);
    const network = find("network", ({ id }) => id === step.network);
    const object = objectOf(step);
    for (const next of [host, object?.type === "device" && object].filter(Boolean)) {
      visit(next);
      if (machine && machine !== next) path.tunnels.push([keyOf(machine), keyOf(next)]);
      machine = next;
    }
    if (network) visit(network);
    if (network && host) path.attachments.add(`${keyOf(host)} ${keyOf(network)}`);
    const node = object?.type === "host" ? host ?? object : object ?? host;
    if (!node) return;
    visit(node).push(index + 1);
    if (trace.verdict === "dropped") path.drop = keyOf(node);
  });
  return path;
}

function showSteps({ steps, verdict }) {
  const legs = [];
  steps.forEach((step, index) => {
    if (legs.at(-1)?.host !== step.host) legs.push({ host: step.host, items: [] });
    const fatal = verdict === "dropped" && index === steps.length - 1;
    legs.at(-1).items.push(html("li", { class: fatal ? "drop" : null },
      html("span", { class: "badge" }, index + 1), html("span", { class: "kind" }, step.kind),
      html("span", {}, step.text)));
  });
  show(byId("steps"), legs.map(({ host, items }) => html("div", { class: "leg" },
    html("h3", {}, host ? ["On ", html("bdi", {}, host)] : "Off the hosts"), html("ol", {}, items))));
}

const verdictRow = ([tone, word], text, packet, button) => html("div", { class: "bar" },
  pill(tone, word), html("p", {}, text, packet && html("span", { class: "mono muted" }, packet)), button);
const clearButton = () => html("button", { "data-story": "" }, "Clear");

/** `drawn` is the request or its reply. */
function showVerdicts(request, drawn) {
  const row = ({ verdict, summary, packet }, word, button) =>
    verdictRow([VERDICTS[verdict][0], word || VERDICTS[verdict][1]], summary, packet, button);
  const [other, title] = drawn === request ? ["reply", "Show the reply"] : ["request", "Show the request"];
  show(byId("verdict"), row(request, "", clearButton()),
    request.reply && row(request.reply, "Reply", html("button", { "data-story": other }, title)));
}

/** Calls back with each story to draw, or with null. Returns a function that clears the trace. */
export function startTracing(onTrace) {
  const { protocol, port } = form.elements;
  let running;
  let request;
  function clear() {
    running?.abort();
    show(byId("verdict"));
    show(byId("steps"));
    onTrace(null);
  }
  function tell(story) {
    showVerdicts(request, story);
    showSteps(story);
    onTrace(story);
  }

  protocol.addEventListener("change", () => (port.disabled = port.hidden = !protocol.value));
  byId("verdict").addEventListener("click", ({ target }) => {
    const { story } = target.dataset;
    if (story === "") clear();
    else if (story) tell(story === "reply" ? request.reply : request);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const { from, to, family } = Object.fromEntries(new FormData(form));
    const asked = { from: from.trim(), to: to.trim(), family };
    if (protocol.value) asked[protocol.value] = port.value;
    running?.abort();
    const { signal } = (running = new AbortController());
    try {
      const answer = await get("trace", asked, signal);
      await findNetworks([...answer.steps, ...(answer.reply?.steps ?? [])], signal);
      signal.throwIfAborted();
      request = answer;
    } catch (error) {
      if (signal.aborted) return;
      clear();
      const why = error instanceof Refusal ? error.message : "weftd does not answer.";
      return show(byId("verdict"), verdictRow(["warning", "Not traced"], why, "", clearButton()));
    }
    tell(request);
  });
  return clear;
}
