// History: the range to show, one more series, and the downloads.

import { download, get } from "./api.js";
import { showPage } from "./content.js";
import { byId, element } from "./dom.js";

const form = byId("range");
const { start, end, column } = form.elements;

let state;
let range; // `days` back from the end, or `start` and `end`, or nothing for the whole run
let shown = ""; // the request and the tick that are on show
let latestRequest = 0;

export async function showHistory(now) {
  state = now;
  range ??= state.phase === "running" ? { days: "7" } : {};
  await Promise.all([column.length === 1 && listColumns(), load()]);
}

async function load() {
  const query = { ...range, column: column.value };
  const wanted = JSON.stringify([query, state.ticks]);
  if (wanted === shown) return;
  const request = ++latestRequest;
  for (const button of form.querySelectorAll("[data-days]")) {
    button.ariaPressed = !range.start && button.dataset.days === (range.days ?? "");
  }
  const page = await get("pages/history", query).catch((error) => {
    if (error.status !== 400) throw error;
    return problem(error.message);
  });
  if (request !== latestRequest) return;
  if (page.start && !form.querySelector("input:focus") && !form.dataset.edited) {
    [start.value, end.value] = [page.start.slice(0, 16), page.end.slice(0, 16)];
  }
  await showPage(byId("history"), page, (from, to) => choose({ start: from, end: to }));
  shown = wanted;
}

const problem = (text) => ({ findings: [text], figures: [], sections: [] });

function choose(chosen) {
  range = chosen;
  delete form.dataset.edited;
  load().catch(() => {}); // the page's own refresh reports a fault
}

async function listColumns() {
  const groups = new Map();
  for (const [name, { label, unit }] of Object.entries(await get("columns"))) {
    const topic = name.slice(0, name.lastIndexOf("."));
    if (!groups.has(topic)) groups.set(topic, element("optgroup", { label: topic }));
    groups.get(topic).append(element("option", { value: name }, unit ? `${label}, ${unit}` : label));
  }
  column.append(...groups.values());
}

form.addEventListener("click", ({ target }) => "days" in target.dataset && choose({ days: target.dataset.days }));
form.addEventListener("input", ({ target }) => (target === column ? choose(range) : (form.dataset.edited = "yes")));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  choose({ start: start.value, end: end.value });
});
byId("downloads").addEventListener("click", async ({ target }) => {
  const { file } = target.dataset;
  if (!file) return;
  target.ariaBusy = true;
  try {
    await download(file, file === "series.csv" ? range : {}, `${state.site}-${file}`);
  } catch (error) {
    showPage(byId("history"), problem(`${file} could not be fetched. ${error.message}`));
    shown = "";
  } finally {
    target.ariaBusy = false;
  }
});
