// Asks for the twin's state every second, and keeps the open page up to date.

import { get, hasToken, Refusal, setToken } from "./api.js";
import { loadPlotly, showPage } from "./content.js";
import { showControllers, showSwapProgress } from "./controllers.js";
import { byId } from "./dom.js";
import { showBanner, showFrame, showLostContact } from "./frame.js";
import { showHistory } from "./history.js";
import { showNow } from "./now.js";

const STATE_EVERY_MS = 1000;
const CHARTS_EVERY_MS = 2500;
const LOST_AFTER_MS = 5000;

const serverPage = async (id, name) => showPage(byId(id), await get(`pages/${name}`));
const PAGES = {
  ground: () => Promise.all([serverPage("ground", "ground"), serverPage("outlook", "outlook")]),
  plan: () => serverPage("page-plan", "plan"),
  controllers: () => Promise.all([showControllers(state), serverPage("scores", "controllers")]),
  history: () => showHistory(state),
};

let state = null;
let heardAt = null;
let pageFault = "";
const loading = new Set();

function openPage() {
  const name = location.hash.slice(1);
  return state?.pages.includes(name) ? name : "now";
}

function show(signingIn = false) {
  const ready = Boolean(state?.schematic) && !signingIn;
  for (const page of document.querySelectorAll("main > .page")) page.hidden = !ready || page.id !== `page-${openPage()}`;
  byId("sign-in").hidden = !signingIn;
  byId("waiting").hidden = ready || signingIn;
  if (!state || signingIn) return;
  showFrame(state, openPage());
  showSwapProgress(state);
  if (ready && openPage() === "now") showNow(state);
}

async function askForState() {
  const overdue = setTimeout(() => showLostContact(state, heardAt), LOST_AFTER_MS);
  try {
    const answer = await get("state");
    const isFirst = !state?.schematic;
    // A twin that ends says "starting" for a moment; its last values stay.
    if (answer.phase === "starting" && state?.schematic) return showLostContact(state, heardAt);
    [state, heardAt] = [answer, new Date()];
    showBanner([...state.problems, pageFault].join(" ").trim());
    show();
    if (isFirst) refreshPage();
  } catch (error) {
    if (error.status === 401) askForToken();
    else if (error instanceof Refusal) showBanner(error.message, true);
    else showLostContact(state, heardAt);
  } finally {
    clearTimeout(overdue);
  }
}

function askForToken() {
  showBanner(hasToken() ? "That is not the dashboard's token." : "");
  show(true);
  byId("sign-in").elements.token.focus();
}

async function refreshPage() {
  const name = openPage();
  if (!PAGES[name] || !state.schematic || loading.has(name)) return;
  loading.add(name);
  try {
    await Promise.all([loadPlotly(), PAGES[name]()]);
    pageFault = "";
  } catch (error) {
    pageFault = `This page could not be brought up to date. ${error.message}`;
  } finally {
    loading.delete(name);
  }
}

/** It waits for each answer, so a slow server or browser is never flooded. */
async function repeat(work, everyMs) {
  for (;;) {
    if (!document.hidden && byId("sign-in").hidden) await work();
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}

addEventListener("hashchange", () => {
  pageFault = "";
  show();
  refreshPage();
});
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(event.target.elements.token.value);
  event.target.reset();
  askForState();
});
repeat(askForState, STATE_EVERY_MS);
repeat(refreshPage, CHARTS_EVERY_MS);
