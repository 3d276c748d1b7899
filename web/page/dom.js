// Make elements. Strings become text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";

/**
 * @param {string} id
 * @returns {any}
 */
export const byId = (id) => document.getElementById(id);

/**
 * @param {string} tag
 * @param {Record<string, unknown>} properties
 * @param {...(Node | string | false | null | undefined)} children those that are empty are left out
 * @returns {any}
 */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
export function svgElement(tag, attributes) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

/** @param {string} name of a symbol in index.html */
export function icon(name) {
  const svg = svgElement("svg", { class: "icon", "aria-hidden": "true" });
  svg.append(svgElement("use", { href: `#icon-${name}` }));
  return svg;
}

/**
 * Someone else's words, isolated so that their direction cannot reorder ours.
 * @param {string} text
 */
export const quoted = (text) => element("bdi", {}, text);

/**
 * A sentence of ours, with its `commands` set as code.
 * @param {string} text
 * @returns {(Node | string)[]}
 */
export const prose = (text) =>
  text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));

/**
 * @param {string} label
 * @param {() => void} onclick
 * @param {string} [className]
 */
export const button = (label, onclick, className = "button") =>
  element("button", { type: "button", className, onclick }, label);
