"use strict";
// Building and updating elements. Strings only ever become text, so nothing is parsed as markup.

const $ = (id) => document.getElementById(id);
const range = (count, first = 0) => Array.from({ length: count }, (_, i) => first + i);
const prefersStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

const SVG_TAGS = ["svg", "g", "rect", "line", "circle", "path", "text"];
const HANDLERS = ["onclick", "oninput", "onchange", "onkeydown", "onpointerdown", "onpointermove"];

// An element. `class` may be a list, and whatever is false or null there or elsewhere is left out.
function make(tag, attributes, ...children) {
  const node = SVG_TAGS.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) node[name] = value;
    else if (name === "class") node.setAttribute(name, [value].flat().filter(Boolean).join(" "));
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...nodesOf(children));
  return node;
}

// A child that is left out keeps its place, so that its later siblings keep theirs.
function nodesOf(children) {
  return children
    .flat(Infinity)
    .map((child) =>
      child instanceof Node ? child : new Text(child === false ? "" : (child ?? "")),
    );
}

// Gives an element these children. Old elements are changed in place, so the focus stays put.
function fill(id, ...children) {
  update($(id), nodesOf(children));
}

function update(parent, wanted) {
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  for (const [index, node] of wanted.entries()) {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element) updateElement(old, node);
    else if (old.data !== node.data) old.data = node.data;
  }
}

function updateElement(old, node) {
  for (const name of old.getAttributeNames())
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = node[name];
  if (old instanceof HTMLInputElement) {
    old.checked = node.checked;
    if (old.value !== node.value) old.value = node.value;
  }
  update(old, [...node.childNodes]);
}

// Sets a panel's text as large as lets it fit, for the back of a lecture hall.
function fitText(id) {
  const panel = $(id);
  for (const size of [1.2, 1.1, 1, 0.92, 0.85, 0.78, 0.7]) {
    panel.style.setProperty("--fitted", `${size}rem`);
    const wraps = (line) => line.offsetHeight > 2 * parseFloat(getComputedStyle(line).fontSize);
    const cutsFormulas = size > 1 && [...panel.querySelectorAll(".displayed")].some(wraps);
    if (panel.scrollHeight <= panel.clientHeight && !cutsFormulas) return;
  }
}

// The room for a drawing, in units that grow with the page's text.
function roomIn(id) {
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  return {
    width: Math.max(200, $(id).clientWidth / unit),
    height: Math.max(100, $(id).clientHeight / unit),
  };
}

function drawing({ width, height }, description, ...children) {
  return make(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
    children,
  );
}

// The linear map that takes the interval `from` to the interval `to`.
function scale([low, high], [start, end]) {
  return (value) => start + (end - start) * (high === low ? 0.5 : (value - low) / (high - low));
}

function pathThrough(points) {
  return `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
}

function slider(id, name, value, [min, max], change) {
  const oninput = (event) => change(Number(event.target.value));
  return make(
    "label",
    { class: "knob" },
    make("span", {}, name, " = ", make("b", {}, value)),
    make("input", { id, type: "range", min, max, value, oninput }),
  );
}

function heading(formula, setting) {
  for (const [id, text] of Object.entries({ formula, setting })) {
    fill(id, text);
    $(id).title = text;
  }
}
