// Fetching what a panel shows, only when that has changed.

import { get } from "./api.js";
import { say } from "./dom.js";

const RETRY_MS = 3000;
const CHARTED_SLOTS = 96;

/**
 * Returns `want(key, load, show)`, which loads unless `key` is the one shown. One load runs at a
 * time, and only the latest wish waits for it. A failure is written to `output` and tried again.
 */
export function loader(output) {
  let shown, busy, latest;
  async function run() {
    busy = true;
    const { key, load, show } = latest;
    try {
      show(await load());
      shown = key;
      say(output, "");
    } catch (error) {
      say(output, error.message, true);
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
    busy = false;
    if (latest.key !== key) run();
  }
  return (key, load, show) => {
    latest = { key: JSON.stringify(key), load, show };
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
