// The figures above the map, and the button that closes a manual slot.

import { post } from "./api.js";
import { $, figures, onSubmit } from "./dom.js";
import { count, number } from "./format.js";
import { refresh, session } from "./session.js";

export function showSummary({ state, drivers, hazards, roads, closed }) {
  const closes = state.closes_at && `closes at ${new Date(state.closes_at).toLocaleTimeString()}`;
  const likely = state.roads.filter((road) => road.belief >= 0.5).length;
  $("summary").replaceChildren(
    ...figures([
      ["Open slot", String(state.slot), closes || "manual clock"],
      [
        "Mechanism",
        state.mechanism,
        state.calibrated ? "calibrated" : "calibrating, myopic for now",
      ],
      drivers
        ? ["Drivers in the last slot", number(drivers.arrivals), count(drivers.reports, "report")]
        : ["Drivers in the last slot", "–", "no slot has closed"],
      ["Likely hazards", number(likely), `of ${count(hazards.size, "uncertain road")}`],
      ["Closed roads", number(closed.size), `of ${number(roads.size)}`],
    ]),
  );
  $("close-slot").hidden = state.closes_at !== null;
  $("close-slot").querySelector("button").textContent = `Close slot ${state.slot}`;
}

// The second click of a double click would close a second slot.
$("close-slot").onclick = (event) => event.detail < 2;

onSubmit($("close-slot"), async () => {
  const { path, state } = session.network;
  await post(`${path}/slots/${state.slot}/close`);
  await refresh();
});
