// Now: the plant, who is in control, the alarms and the processes.

import { post } from "./api.js";
import { byId, element, pairs, patch } from "./dom.js";
import { showSchematic } from "./schematic.js";

export function showNow(state) {
  showSchematic(state.schematic, state.phase === "running");
  byId("derived").hidden = !JSON.stringify(state.schematic.parts).includes("≈");
  patch(byId("panels"), [state.controller && control(state), alarms(state), processes(state)]);
}

const SILENCES = "Stops the reminders. The alarm stays here until its cause ends.";

const panel = (title, ...children) => element("section", { class: "card" }, element("h2", {}, title), ...children);

export const isHandedBack = ({ alarms }) => alarms.some(({ kind, cleared }) => kind === "hand-back" && !cleared);

function control(state) {
  const { mode, actuating, controller, chosen, reason, setpoints } = state;
  const fallenBack = chosen && chosen !== controller;
  return panel(
    isHandedBack(state) ? "Chosen, but not in control" : mode === "simulated" || actuating ? "In control" : "Advice from",
    element("p", { class: "headline", id: "in-control" }, controller),
    element("p", { class: "bad", hidden: !fallenBack }, fallenBack && `In place of ${chosen}`),
    element("p", {}, reason),
    element("div", {}, pairs(setpoints)),
    element("a", { href: "#controllers" }, "Compare controllers"),
  );
}

function alarms(state) {
  const items = state.alarms.map(({ kind, signal, message, since, cleared, acknowledged }) =>
    element(
      "li",
      { class: cleared ? "cleared" : acknowledged ? "acknowledged" : "standing" },
      element("strong", {}, `${kind} · ${signal}`.replaceAll("_", " ")),
      element("p", { class: "note" }, cleared ? `From ${since} until ${cleared}` : `Since ${since}${acknowledged ? ", acknowledged" : ""}`),
      !cleared && element("p", {}, message),
      acknowledged === false && element("button", { class: "button", "data-kind": kind, "data-signal": signal, title: SILENCES }, "Acknowledge"),
    ),
  );
  const calm = state.alarms.every((alarm) => alarm.cleared);
  return panel(
    "Alarms",
    calm && element("p", { class: "headline good" }, items.length ? "None now" : "None"),
    calm && !items.length && element("p", { class: "note" }, "The twin keeps checking the sensors, the flow and the brine."),
    element("ul", { class: "alarms" }, ...items),
  );
}

function processes({ components, phase, ticks, total_ticks, folder }) {
  const items = Object.entries(components).map(([name, { up, pid, restarts }]) =>
    element(
      "li",
      { class: up ? "up" : "down", "data-key": name, title: pid && `Process ${pid}` },
      element("span", { class: `dot ${up ? "running" : "stopped"}` }),
      name,
      element("span", { class: "note" }, up ? restarts > 0 && `restarted ${restarts}×` : "down"),
    ),
  );
  const count = (number) => number.toLocaleString("en");
  const done = element("p", { class: "note" }, `${count(ticks)}${total_ticks ? ` of ${count(total_ticks)}` : ""} time steps done`);
  if (!items.length) {
    const headline = { running: "Still being written", finished: "Finished", stopped: "Stopped" }[phase];
    return panel("The run", element("p", { class: "headline" }, headline), done, element("p", { class: "note" }, folder));
  }
  const down = Object.values(components).filter((health) => !health.up).length;
  return panel(
    "Components",
    element("p", { class: `headline ${down ? "bad" : "good"}` }, down ? `${down} down` : `All ${items.length} up`),
    element("ul", { class: "processes" }, ...items),
    done,
  );
}

byId("panels").addEventListener("click", ({ target }) => {
  const { kind, signal } = target.dataset;
  // The next state shows the outcome: an alarm that has cleared meanwhile is gone, and any other keeps its button.
  if (kind) post("acknowledge", { kind, signal }).catch(() => {});
});
