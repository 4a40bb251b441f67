// Draws the charts that twin/report/chart.py describes, in the page's present colours.

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const TIME_FORMATS = [
  { dtickrange: [null, 59e3], value: "%H:%M:%S" },
  { dtickrange: [59e3, 86e6], value: "%H:%M\n%-d %b" },
  { dtickrange: [86e6, 25e8], value: "%-d %b\n%Y" },
  { dtickrange: [25e8, 3e10], value: "%b\n%Y" },
  { dtickrange: [3e10, null], value: "%Y" },
];
const shown = new Map(); // by figure: its chart, and the names that the reader has switched off

const resizing = new ResizeObserver((entries) => entries.forEach((entry) => draw(entry.target.parentElement)));
for (const query of ["(prefers-color-scheme: dark)", "print"]) {
  matchMedia(query).addEventListener("change", () => [...shown.keys()].forEach(draw));
}

/** Text goes in as text, so nothing from a site file or an alarm can become markup. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.filter(Boolean));
  return made;
}

/** Fills a figure, or brings it up to date. `onZoom` gets the range that the reader drags out. */
export function showChart(figure, chart, onZoom) {
  const before = shown.get(figure);
  const hidden = before?.hidden ?? new Set();
  shown.set(figure, { chart, hidden, onZoom, listening: before?.listening });
  if (!before) {
    const plot = element("div", { class: "plot", role: "img" });
    figure.replaceChildren(element("h3"), element("p", { class: "note" }), element("div", { class: "legend" }), plot);
    resizing.observe(plot); // which draws it, as soon as it has a size
  }
  const [title, note, legend, plot] = figure.children;
  figure.className = chart.wide ? "card chart wide" : "card chart";
  title.textContent = chart.title;
  note.textContent = chart.note;
  plot.ariaLabel = `Chart of ${chart.legend.map((entry) => entry.name).join(", ")}`;
  if (JSON.stringify(before?.chart.legend) !== JSON.stringify(chart.legend)) {
    legend.replaceChildren(...chart.legend.map((entry) => legendButton(entry, figure, hidden)));
  }
  if (before) draw(figure);
}

export function removeChart(figure) {
  resizing.unobserve(figure.lastChild);
  Plotly.purge(figure.lastChild);
  shown.delete(figure);
  figure.remove();
}

function legendButton({ name, colour, swatch }, figure, hidden) {
  const sample = element("span", { class: `swatch ${swatch}` });
  sample.style.color = `var(--${colour})`;
  const toggle = () => {
    if (!hidden.delete(name)) hidden.add(name);
    button.ariaPressed = !hidden.has(name);
    draw(figure);
  };
  const button = element("button", { "aria-pressed": String(!hidden.has(name)), onclick: toggle }, sample, name);
  return button;
}

function draw(figure) {
  const state = shown.get(figure);
  const plot = figure.lastChild;
  if (!state || !plot.clientWidth) return;
  const style = getComputedStyle(figure);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const data = JSON.parse(JSON.stringify(state.chart.data), (key, value) => (/color$/.test(key) ? colour(value) : value));
  for (const trace of data) trace.visible = !state.hidden.has(trace.legendgroup);
  Plotly.react(plot, data, layout(state, plot, colour, style.fontFamily), CONFIG);
  if (!state.listening) {
    plot.on("plotly_relayout", ({ "xaxis.range[0]": start, "xaxis.range[1]": end }) => {
      if (start && end) shown.get(figure).onZoom?.(start, end);
    });
    state.listening = true;
  }
}

function layout({ chart, onZoom }, plot, colour, family) {
  const { xaxis, yaxis, barmode } = structuredClone(chart.layout);
  const names = xaxis.type === "category" ? [...new Set(chart.data.flatMap((trace) => (trace.xaxis ? [] : trace.x)))] : [];
  const axis = (given) => ({
    ...given,
    title: { ...given.title, standoff: 8, font: { size: 12 } },
    automargin: true,
    gridcolor: colour("grid"),
    linecolor: colour("rule"),
    zerolinecolor: colour("rule"),
  });
  return {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 52, r: 14, t: 8, b: 40 },
    font: { family, size: 12, color: colour("muted") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    barmode,
    bargap: names.length && names.length < 5 ? 0.55 : 0.25,
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must be able to scroll the page
    uirevision: onZoom ? String(xaxis.range) : chart.title, // a reader's zoom outlasts new data
    hovermode: xaxis.type === "linear" ? "closest" : "x unified",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("ink") }, namelength: -1 },
    xaxis: {
      ...axis(xaxis),
      showgrid: false,
      showline: true,
      zeroline: false,
      ...ticks(names, Math.max(4, Math.floor(plot.clientWidth / 85))),
      spikecolor: colour("grey"),
      spikethickness: -1,
      ...(xaxis.type === "date" && { tickformatstops: TIME_FORMATS, hoverformat: "%a %-d %b %Y, %H:%M" }),
      ...(xaxis.type === "linear" && { tickformat: ",~r" }),
    },
    xaxis2: { overlaying: "x", range: [0, 1], fixedrange: true, visible: false },
    yaxis: { ...axis(yaxis), fixedrange: true, tickformat: ",~r", hoverformat: ",.4~r" },
  };
}

/** Of many short names, such as months, some can be skipped. All others must show, turned if need be. */
function ticks(names, room) {
  if (!names.length) return { nticks: room, tickangle: 0 };
  const mayBeSkipped = names.length > 6 && names.every((name) => name?.length <= 8);
  return mayBeSkipped ? { dtick: Math.ceil(names.length / room), tickangle: 0 } : { dtick: 1 };
}
