// Shows a page that the server describes: findings, key figures, and sections of charts and tables.

import { element, patch } from "./dom.js";
import { removeChart, showChart } from "./shared/charts.js";

const last = new WeakMap(); // by container, the page that it shows
let plotly;

/** Plotly is large, and the first page does without it. */
export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = undefined;
      reject(new Error("The charts could not be loaded."));
    };
    document.head.append(element("script", { src: "plotly.js", onload: resolve, onerror }));
  });
  return plotly;
}

export async function showPage(container, page, onZoom) {
  await loadPlotly();
  const text = JSON.stringify(page);
  if (last.get(container) === text) return;
  last.set(container, text);
  const before = [...container.querySelectorAll("figure")];
  patch(container, [
    page.findings.length > 0 && element("div", { class: "card" }, ...page.findings.map((text) => element("p", {}, text))),
    element("dl", { class: "figures" }, ...page.figures.map(keyFigure)),
    ...page.sections.map(section),
  ]);
  before.filter((figure) => !figure.isConnected).forEach(removeChart);
  const charts = page.sections.flatMap((each) => each.charts);
  container.querySelectorAll("figure").forEach((figure, position) => showChart(figure, charts[position], onZoom));
}

function keyFigure({ label, value, note }) {
  const parts = [element("dt", {}, label), element("dd", { class: "value" }, value), element("dd", { class: "note" }, note)];
  return element("div", {}, ...parts);
}

function section({ title, text, charts, tables }) {
  const figures = charts.map((chart) => element("figure", { "data-key": chart.title }));
  return element(
    "section",
    {},
    element("h2", {}, title),
    element("p", { class: "lead", hidden: !text }, text),
    element("div", { class: "charts", hidden: !charts.length }, ...figures),
    ...tables.map(table),
  );
}

function table({ title, headings, rows, note, words }) {
  const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, heading)));
  const body = rows.map(([name, ...cells]) =>
    element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((cell) => element("td", {}, cell))),
  );
  const cells = element("table", { class: words && "words" }, element("thead", {}, head), element("tbody", {}, ...body));
  return element(
    "div",
    { class: "card" },
    element("h3", {}, title),
    element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": title }, cells),
    note && element("p", { class: "note" }, note),
  );
}
