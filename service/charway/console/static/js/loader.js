// Fetching what a panel shows, only when that has changed.

import { get } from "./api.js";
import { say } from "./dom.js";

const RETRY_MS = 3000;
const CHARTED_SLOTS = 96;

/**
 * Returns `want(subject, moment, load, show)`, which loads unless that subject is on show as of
 * that moment. A new subject calls `clear` at once, so nothing stands under the wrong heading.
 *
 * One load runs at a time, and only the latest wish waits for it. A failure is written to
 * `outputs` and tried again.
 */
export function loader(clear, ...outputs) {
  const tell = (text) => outputs.forEach((output) => say(output, text, true));
  let shown, busy, latest;
  async function run() {
    busy = true;
    const { subject, key, load, show } = latest;
    try {
      const answer = await load();
      if (subject === latest.subject) {
        shown = key;
        show(answer);
        tell("");
      }
    } catch (error) {
      if (subject === latest.subject) {
        tell(error.message);
        await new Promise((wake) => setTimeout(wake, RETRY_MS));
      }
    }
    busy = false;
    if (latest.key !== key) run();
  }
  return (about, moment, load, show) => {
    const subject = JSON.stringify(about);
    if (subject !== latest?.subject) {
      shown = null;
      tell("");
      clear();
    }
    latest = { subject, key: JSON.stringify([about, moment]), load, show };
    if (!busy && latest.key !== shown) run();
  };
}

/** Returns `rows(network, query)`: the latest slots' history, asking only for what is new. */
export function recentHistory() {
  let kept = {};
  return async (network, query) => {
    const key = JSON.stringify(query);
    if (kept.network !== network || kept.key !== key) kept = { network, key, rows: [], end: 0 };
    const end = network.state.planned_slot;
    const first = Math.max(end - CHARTED_SLOTS, 0);
    for (let start = Math.max(first, kept.end); start < end; start = kept.end) {
      const page = await get(`${network.path}/history`, { ...query, start, limit: end - start });
      kept.rows = kept.rows.concat(page.rows);
      kept.end = Math.min(page.next_start ?? end, end);
    }
    return (kept.rows = kept.rows.filter((row) => row.slot >= first));
  };
}
