// Reads /v1.

const SHORTEST_PAUSE = 2000;
const LONGEST_PAUSE = 20000;
const PATIENCE = 15000;

/** weftd answered, and this is its reason. */
export class Refusal extends Error {}

export async function get(path, parameters = {}, signal = new AbortController().signal) {
  // The page's own URL may hold credentials, which fetch refuses.
  const url = new URL(`v1/${path}`, location.origin + location.pathname);
  for (const [name, value] of Object.entries(parameters)) {
    if (value) url.searchParams.set(name, value);
  }
  const response = await fetch(url, {
    cache: "no-store",
    signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE)]),
  });
  const body = await response.json();
  if (!response.ok) throw new Refusal(body.error.message);
  return body;
}

/**
 * Keeps a view fresh while the page can be seen. Returns a function that refreshes it now.
 *
 * The pause is ten times what the answer took, so a large site is asked less often.
 */
export function poll(ask, onAnswer, onFailure) {
  let timer;
  let running;
  async function refresh() {
    clearTimeout(timer);
    running?.abort();
    if (document.hidden) return;
    const { signal } = (running = new AbortController());
    const started = performance.now();
    const [outcome] = await Promise.allSettled([ask(signal)]);
    if (signal.aborted) return;
    const answered = outcome.status === "fulfilled";
    const pause = answered ? 10 * (performance.now() - started) : 0;
    timer = setTimeout(refresh, Math.min(Math.max(pause, SHORTEST_PAUSE), LONGEST_PAUSE));
    if (answered) onAnswer(outcome.value);
    else onFailure(outcome.reason);
  }
  document.addEventListener("visibilitychange", refresh);
  refresh();
  return refresh;
}
