// The plant: its main line from the ground to the building, heat sources on one side and coolers on the other.

import { element, pairs, patch } from "./dom.js";
import { layPipes } from "./pipes.js";
import { symbol } from "./symbols.js";

const board = document.querySelector(".schematic");
let pipes = [];

new ResizeObserver(() => layPipes(board, pipes)).observe(board);

export function showSchematic(schematic, moving) {
  const stations = schematic.parts
    .filter((part) => !part.serves)
    .map((part) => {
      const beside = schematic.parts.filter((other) => other.serves === part.id);
      return element(
        "div",
        { class: "station" },
        element("div", { class: "sources" }, ...beside.filter((other) => !other.cools).map(sidePart)),
        mainPart(part),
        element("div", { class: "coolers" }, ...beside.filter((other) => other.cools).map(sidePart)),
      );
    });
  board.classList.toggle("moving", moving);
  patch(board.querySelector(".parts"), stations);
  pipes = schematic.pipes;
  layPipes(board, pipes);
}

function frame(part, kind, ...children) {
  const attributes = { class: `part ${kind}${part.active ? " active" : ""}`, "data-key": part.id };
  const name = element("div", { class: "name" }, element("h3", {}, part.title), element("p", { class: "note" }, part.detail));
  return element("div", { ...attributes, role: "group", "aria-label": part.title }, name, symbol(part), ...children);
}

const mainPart = (part) => frame(part, "main", pairs(part.readings));
const sidePart = (part) => frame(part, "side");
