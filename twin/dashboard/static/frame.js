// What stands on every page: the site, the kind of data, the plant's clock, and the banner for trouble.

import { byId, element, patch } from "./dom.js";

const PHASES = { starting: "Starting", running: "Running", finished: "Finished run", stopped: "Stopped" };

export function showFrame(state, openPage) {
  const standing = state.alarms.filter((alarm) => !alarm.cleared).length;
  const alarms = standing > 0 && element("li", { class: "bad" }, standing === 1 ? "1 alarm" : `${standing} alarms`);
  document.title = state.site ? `${state.site} · geotwin` : "geotwin";
  patch(byId("site"), [state.site || "Dashboard"]);
  patch(byId("labels"), [...state.labels.map((label) => element("li", {}, label)), alarms]);
  patch(byId("clock"), [state.clock]);
  const phase = state.phase === "running" && state.problems.length ? "faulty" : state.phase;
  showPhase(phase, PHASES[phase] ?? "In trouble", state.timezone);
  patch(byId("waiting"), [waitingText(state)]);
  for (const link of document.querySelectorAll("nav a")) {
    const name = link.hash.slice(1);
    link.hidden = name !== "now" && !state.pages.includes(name);
    link.ariaCurrent = name === openPage ? "page" : null;
  }
}

function waitingText({ phase, waiting_for }) {
  if (waiting_for.length) return `Waiting for ${waiting_for.join("; ")}.`;
  if (phase === "starting") return "The twin is starting its components. The first values follow in a few seconds.";
  return phase === "running" ? "Waiting for the first tick." : "This run ended before its first tick.";
}

function showPhase(phase, text, timezone) {
  patch(byId("phase"), [element("span", { class: `dot ${phase}` }), timezone ? `${text} · ${timezone}` : text]);
}

/** `stale` dims the page, whose values can then no longer be trusted. */
export function showBanner(text, stale = false) {
  patch(byId("banner"), [text]);
  byId("banner").hidden = !text;
  document.body.classList.toggle("stale", stale);
}

export function showLostContact(state, heardAt) {
  const since = heardAt ? ` since ${heardAt.toLocaleTimeString()} on your clock. The values below are old` : "";
  const reopen = state?.folder ? ` If the run has ended, open it with: geotwin dashboard ${state.folder}` : "";
  showBanner(`No contact with the twin${since}.${reopen}`, true);
  showPhase("stopped", "No contact", state?.timezone);
}
