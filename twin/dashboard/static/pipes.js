// Lays the pipes between the parts, wherever the style sheet has put those.

import { patch, shape } from "./dom.js";

const LANE = 36; // between pipes that join the same two parts
const BYPASS = 11;

export function layPipes(board, pipes) {
  const origin = board.getBoundingClientRect();
  if (!origin.width) return;
  const boxes = new Map([...board.querySelectorAll(".part")].map((part) => [part.dataset.key, box(part, origin)]));
  const ends = ({ source, target }) => [source, target].sort().join();
  const drawn = pipes.map((pipe) => {
    const bundle = pipes.filter((other) => ends(other) === ends(pipe));
    const lane = bundle.indexOf(pipe) - (bundle.length - 1) / 2;
    return drawPipe(pipe, route(boxes.get(pipe.source), boxes.get(pipe.target), lane, [...boxes.values()]), lane);
  });
  patch(board.querySelector(".pipes"), drawn);
}

function box(part, origin) {
  const { left, right, top, bottom } = part.getBoundingClientRect();
  const [l, r, t, b] = [left - origin.left, right - origin.left, top - origin.top, bottom - origin.top].map(Math.round);
  return { l, r, t, b, x: (l + r) / 2, y: (t + b) / 2 };
}

/** The simplest course that crosses no other part. */
function route(from, to, lane, all) {
  const others = all.filter((each) => each !== from && each !== to);
  const [left, right] = [Math.max(from.l, to.l), Math.min(from.r, to.r)];
  const [top, bottom] = [Math.max(from.t, to.t), Math.min(from.b, to.b)];
  const [fromSide, toSide] = from.x < to.x ? [from.r, to.l] : [from.l, to.r];
  const [fromEnd, toEnd] = from.y < to.y ? [from.b, to.t] : [from.t, to.b];
  const [x, y] = [(left + right) / 2 + lane * LANE, (top + bottom) / 2 + lane * LANE];
  const around = Math.max(from.r, to.r) + BYPASS;
  const courses = [
    top < bottom && [[fromSide, y], [toSide, y]],
    left < right && [[x, fromEnd], [x, toEnd]],
    left >= right && [[fromSide, from.y], [to.x, from.y], [to.x, toEnd]],
    left >= right && [[from.x, fromEnd], [from.x, to.y], [toSide, to.y]],
    [[from.r, from.y], [around, from.y], [around, to.y], [to.r, to.y]],
  ].filter(Boolean);
  return courses.find((course) => !others.some((other) => crosses(course, other))) ?? courses.at(-1);
}

function crosses(course, { l, r, t, b }) {
  return course.slice(1).some(([x, y], position) => {
    const [x0, y0] = course[position];
    return Math.max(x, x0) > l && Math.min(x, x0) < r && Math.max(y, y0) > t && Math.min(y, y0) < b;
  });
}

function drawPipe({ kind, flowing, label }, course, lane) {
  const [[x0, y0], [x1, y1]] = course.slice(-2);
  const angle = (Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI;
  const short = [x1 - 6 * Math.sign(x1 - x0), y1 - 6 * Math.sign(y1 - y0)]; // the arrow's head goes the rest
  const d = `M${[...course.slice(0, -1), short].join("L")}`;
  const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
  const beside = lane < 0 ? { x: x - 9, y: y + 4, "text-anchor": "end" } : { x: x + 9, y: y + 4 };
  const place = y0 === y1 ? { x, y: y - 9, "text-anchor": "middle" } : beside;
  return shape(
    "g",
    { class: `pipe ${kind}${flowing ? " flowing" : ""}` },
    shape("path", { class: "wall", d }),
    shape("path", { class: "stream", d }),
    shape("path", { class: "head", d: "M0 0L-10 -6V6Z", transform: `translate(${x1} ${y1}) rotate(${angle})` }),
    shape("text", place, label),
  );
}
