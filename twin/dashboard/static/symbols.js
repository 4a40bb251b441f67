// The drawing of each part: paths by class, on a 160 by 110 sheet for the main line and 32 by 32 for the rest.

import { shape } from "./dom.js";

const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const BOREHOLES = [[80], [52, 108], [34, 80, 126], [23, 61, 99, 137]];
const EXCHANGER = [["line", "M4 4h24v24H4z"], ["accent", "M4 22h7l5-12 5 12h7"]];
const HEATER = [["line", "M4 4h24v24H4z"], ["accent", "M18 8l-7 9h10l-7 8"]];
const FAN = [["line", circle(16, 16, 13)], ["accent", "M16 16c-7-9 7-11 0 0c12-2 6 11 0 0c-4 11-12 0 0 0"]];

function ground(count) {
  const holes = BOREHOLES[Math.min(count, BOREHOLES.length) - 1];
  const each = (path) => holes.map(path).join("");
  return [
    ["soil", "M0 20h160v84a6 6 0 0 1-6 6H6a6 6 0 0 1-6-6z"],
    ["rock", "M0 40q40-7 80-1t80-3v68a6 6 0 0 1-6 6H6a6 6 0 0 1-6-6z"],
    ["grass", "M1 20h158"],
    ["hole", each((x) => `M${x - 10} 18h20v77a10 10 0 0 1-20 0z`)],
    ["cold", `${each((x) => `M${x - 4} 12v82a4 4 0 0 0 4 4`)}M${holes[0] - 4} 12H158`],
    ["warm", `${each((x) => `M${x + 4} 4v90a4 4 0 0 1-4 4`)}M${holes[0] + 4} 4H158`],
  ];
}

const MAIN = {
  heat_pump: [
    ["cold", "M66 18H26v14M26 78v16h42"],
    ["warm", "M94 18h40v14M134 78v16H92"],
    ["body", `M12 32h28v46H12zM120 32h28v46h-28z${circle(80, 18, 14)}M68 86v16l24-16v16z`],
    ["line", "M72 7l21 6M72 29l21-6"],
    ["cold", "M26 32v6l-8 4 16 7-16 6 16 7-16 6 8 4v6"],
    ["warm", "M134 32v6l-8 4 16 7-16 6 16 7-16 6 8 4v6"],
  ],
  building: [
    ["body", "M32 46v58h96V46L80 10z"],
    ["roof", "M20 55L80 10l60 45"],
    ["glass", "M45 54h22v20H45zM93 54h22v20H93z"],
    ["line", "M8 104h144M56 54v20M104 54v20"],
    ["warm", "M32 86h10l4 9 8-9 7 9 8-9 7 9 8-9 7 9 8-9 7 9 8-9h14"],
  ],
};
const SIDE = {
  fan: FAN,
  heater: HEATER,
  exchanger: EXCHANGER,
  boiler: [["line", "M4 4h24v24H4z"], ["accent", "M16 8c9 9 5 16 0 16s-8-6-3-11c0 5 4 3 3-5"]],
  sun: [["line", "M3 29l6-15h20l-6 15zM16 14l-6 15M23 14l-6 15"], ["accent", `${circle(7, 6, 3.5)}M14 5h3M13 9l2 1`]],
  cold_tank: [["line", "M8 7q8-7 16 0v18q-8 7-16 0z"], ["accent", "M8 15q4-3 8 0t8 0M8 21q4-3 8 0t8 0"]],
  cylinder: [["line", "M9 6q7-6 14 0v20q-7 6-14 0z"], ["accent", "M5 16h14l-6 3h6l-6 3h6l-6 3H5"]],
};
const TANK = { left: 34, width: 62, top: 3, height: 104, radius: 16 };
// From cold to hot, through a pale middle, so that it also reads without telling hues apart.
const SCALE = [[5, [44, 123, 182]], [22, [171, 217, 233]], [35, [254, 240, 190]], [50, [253, 174, 97]], [70, [215, 60, 40]]];

export function symbol(part) {
  const viewBox = part.serves ? "0 0 32 32" : "0 0 160 110";
  if (part.id === "tank") {
    const label = `Layers from the top: ${part.layers_c.map(Math.round).join(", ")} °C`;
    return shape("svg", { class: "symbol", viewBox, role: "img", "aria-label": label }, ...tank(part.layers_c));
  }
  const drawing = part.id === "ground" ? ground(part.count) : (MAIN[part.id] ?? SIDE[part.icon]);
  const paths = drawing.map(([name, d]) => shape("path", { class: name, d }));
  return shape("svg", { class: "symbol", viewBox, "aria-hidden": true }, ...paths);
}

function tank(layers) {
  const { left, width, top, height, radius } = TANK;
  const vessel = { x: left, y: top, width, height, rx: radius };
  const step = height / layers.length;
  const labelEvery = Math.ceil(layers.length / 8);
  const fills = layers.map((celsius, layer) =>
    shape("rect", { x: left, y: top + layer * step, width, height: step + 0.5, fill: colourOf(celsius) }),
  );
  const labels = layers.map((celsius, layer) =>
    layer % labelEvery ? null : shape("text", { x: left + width + 36, y: top + (layer + 0.5) * step + 3.5 }, `${Math.round(celsius)} °C`),
  );
  return [
    shape("clipPath", { id: "vessel" }, shape("rect", vessel)),
    shape("g", { "clip-path": "url(#vessel)" }, ...fills),
    shape("rect", { ...vessel, class: "line" }),
    ...labels,
  ];
}

function colourOf(celsius) {
  const within = Math.min(Math.max(celsius, SCALE[0][0]), SCALE.at(-1)[0]);
  const upper = Math.max(SCALE.findIndex(([stop]) => stop >= within), 1);
  const [[low, from], [high, to]] = SCALE.slice(upper - 1);
  const share = (within - low) / (high - low);
  return `rgb(${from.map((value, channel) => Math.round(value + share * (to[channel] - value)))})`;
}
