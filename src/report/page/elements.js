// What every view is made of. A string among the children becomes text, never markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const dim = (...children) => html("span", { class: "dim" }, children);
const button = (label, title, onclick) => html("button", { title, "aria-label": title, onclick }, label);
const section = (id, title, ...children) => html("section", { id }, html("h2", {}, title), children);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const grouped = (number) => number.toLocaleString("en");

function duration(ns, digits = 12) {
  const [size, unit] = [[1e9, "s"], [1e6, "ms"], [1e3, "\u00b5s"]].find(([size]) => ns >= size) ?? [1, ns ? "ns" : "s"];
  return `${Number((ns / size).toPrecision(digits))}${unit}`;
}

/** The least of 1, 2, 5, 10, 20 and so on that is at least `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

/** The last position in a sorted array whose value is at most `value`, or -1. */
function lastAtMost(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
