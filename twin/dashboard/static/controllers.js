// Controllers: what each proposes now, and the button that hands it the plant.

import { get, post } from "./api.js";
import { byId, element, pairs, patch } from "./dom.js";
import { isHandedBack } from "./now.js";

const ROLES = { active: "In control", shadow: "In shadow: proposes, but is not obeyed" };
const PROGRESS = {
  asked: (name) => `Asked ${name} to take over.`,
  starting: (name) => `Starting ${name}…`,
  ready: (name) => `${name} takes over with the next tick.`,
  done: (name) => `Handed over to ${name}.`,
  refused: (name, detail) => `${name} did not take over. ${detail}`,
};

let state;
let failure = null; // of a request that the twin never took

export async function showControllers(now) {
  state = now;
  const controllers = await get("controllers");
  const others = controllers.filter(({ role }) => role === "available");
  patch(byId("roster"), [
    element("div", { class: "panels" }, ...controllers.filter(({ role }) => role !== "available").map(card)),
    others.length > 0 &&
      element(
        "div",
        { class: "controls" },
        element("span", { class: "note" }, "Not running, but suited to this site:"),
        ...others.map(({ name }) => element("button", { class: "button", "data-swap": name, "data-key": name }, `Swap to ${name}`)),
      ),
  ]);
}

function card({ name, role, reason, setpoints, can_take_over }) {
  const advises = role === "active" && state.mode !== "simulated" && !state.actuating;
  const waits = role === "active" && isHandedBack(state);
  // The button stays in place when it has done its work, so that the keyboard's focus is not lost.
  const button = element(
    "button",
    { class: "button primary", "data-swap": name, "aria-disabled": String(!can_take_over) },
    can_take_over ? `Swap to ${name}` : "Chosen",
  );
  return element(
    "section",
    { class: `card controller ${role}`, "data-key": name },
    element("p", { class: "role" }, advises ? "Advising" : waits ? "Chosen, but not in control" : ROLES[role]),
    element("h2", { class: "headline" }, name),
    element("p", {}, reason),
    element("div", {}, pairs(setpoints)),
    state.chosen && button,
  );
}

export function showSwapProgress(now) {
  const isNews = now.last_swap?.outcome !== state?.last_swap?.outcome || now.controller !== state?.controller;
  if (state && isNews) showControllers(now).catch(() => {}); // the page's own refresh reports a fault
  const swap = failure ?? now.last_swap;
  patch(byId("swap-progress"), [swap && PROGRESS[swap.outcome](swap.controller, swap.detail)]);
  byId("swap-progress").className = swap?.outcome === "refused" ? "bad" : "note";
}

function confirmed(controller) {
  const dialog = byId("confirm");
  byId("confirm-text").textContent = `The twin writes to ${state.site}. Hand the plant to ${controller}?`;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

byId("roster").addEventListener("click", async ({ target }) => {
  const controller = target.dataset.swap;
  if (!controller || target.ariaDisabled === "true" || (state.actuating && !(await confirmed(controller)))) return;
  failure = null;
  try {
    await post("swap", { controller });
  } catch (error) {
    failure = { controller, outcome: "refused", detail: error.message };
  }
});
