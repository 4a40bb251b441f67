// Pages are built anew for each update, and then patched in, so that focus, scrolling and animations go on.

import { element } from "./shared/charts.js";

export { element };
export const byId = (id) => document.getElementById(id);

export function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter(Boolean));
  return made;
}

/** Makes the parent's children equal to the fresh ones. One with another `data-key` is replaced whole. */
export function patch(parent, fresh) {
  const wanted = fresh.filter(Boolean).map((node) => (typeof node === "string" ? new Text(node) : node));
  wanted.forEach((node, position) => {
    const old = parent.childNodes[position];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) old.replaceWith(node);
    else if (old instanceof Text) old.data === node.data || (old.data = node.data);
    else if (old.nodeName !== "FIGURE") patchElement(old, node); // a figure's content is the chart's own
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patchElement(old, fresh) {
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patch(old, [...fresh.childNodes]);
}

/** Names and their values, as a list. */
export function pairs(values) {
  const rows = Object.entries(values).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value)),
  );
  return rows.length ? element("dl", { class: "pairs" }, ...rows) : null;
}
