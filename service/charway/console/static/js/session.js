// What the page knows of the chosen network, kept up to date by polling.

import { get, networkPath, send } from "./api.js";

const POLL_MS = 1000;
const POLL_PATIENCE_MS = 10_000;

export const session = {
  networks: [],
  network: null, // A Network, once one has loaded.
  wanted: new URLSearchParams(location.search).get("network"),
  problem: null,
};

const listeners = [];
export const onChange = (listener) => listeners.push(listener);
export const changed = () => listeners.forEach((listener) => listener(session.network));

/** One version of a network, with its latest state and what the operator has chosen in it. */
class Network {
  constructor(id, serial, map, last) {
    Object.assign(this, { id, serial, map, path: networkPath(id), flows: new Map(), drivers: null });
    this.roads = new Map(map.roads.map((road) => [road.id, road]));
    this.origins = map.places.filter((place) => place.is_origin).map((place) => place.id);
    this.road = this.roads.has(last?.road) ? last.road : null;
    this.ends = last?.ends ?? {};
  }

  name(road) {
    return this.roads.get(road)?.name || road;
  }

  /** Changes whenever a slot has closed. */
  get stamp() {
    return JSON.stringify([this.serial, this.map.version, this.state.planned_slot]);
  }

  async adopt(state) {
    const start = state.planned_slot - 1;
    if (state.planned_slot !== this.state?.planned_slot && start >= 0) {
      const read = (of) => get(`${this.path}/history`, { of, start, limit: 1 });
      const [roads, slots] = await Promise.all([read("roads"), read("slots")]);
      this.flows = new Map(roads.rows.map((row) => [row.road, row.flow]));
      this.drivers = slots.rows[0];
    }
    this.state = state;
    this.hazards = new Map(state.roads.map((road) => [road.id, road]));
    this.closed = new Set(state.closed_roads);
  }
}

async function read() {
  const answer = await send("GET", "networks", { patience: POLL_PATIENCE_MS });
  session.networks = (await answer.json()).networks.map((network) => network.id);
  const id = session.networks.includes(session.wanted) ? session.wanted : session.networks[0];
  if (id === undefined) return null;
  const state = await get(`${networkPath(id)}/state`, { limit: 0 });
  let network = session.network?.serial === state.serial ? session.network : null;
  if (network?.map.version !== state.version) {
    network = new Network(id, state.serial, await get(`${networkPath(id)}/map`), network);
  }
  await network.adopt(state);
  return network;
}

let reading = Promise.resolve();

/** Reads the network again, after any reading that is under way. */
export function refresh() {
  const once = async () => {
    try {
      session.network = await read();
      session.problem = null;
    } catch (error) {
      session.problem = error;
    }
    changed();
  };
  return (reading = reading.then(once, once));
}

export function chooseNetwork(id) {
  session.wanted = id;
  history.replaceState(null, "", `?${new URLSearchParams({ network: id })}`);
  return refresh();
}

export async function keepPolling() {
  for (;;) {
    await new Promise((wake) => setTimeout(wake, POLL_MS));
    if (!document.hidden) await refresh().catch(reportError);
  }
}
