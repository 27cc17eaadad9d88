// Builds elements. Text only ever becomes a text node, so nothing from the server is markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Name} name
 * @param {Record<string, unknown>} [attributes] A function is a listener, as in `onclick`.
 * @param {...Child} children
 */
export function h(name, attributes = {}, ...children) {
  return populate(document.createElement(name), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Name
 * @param {Name} name
 * @param {Record<string, unknown>} attributes
 * @param {...Child} children
 */
export function svg(name, attributes, ...children) {
  return populate(
    document.createElementNS("http://www.w3.org/2000/svg", name),
    attributes,
    children,
  );
}

/**
 * Replaces an element's children unless they look the same, so that a selection or focus stays.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  const nodes = nodesOf(children);
  const old = element.childNodes;
  if (nodes.length !== old.length || nodes.some((node, at) => !node.isEqualNode(old[at]))) {
    element.replaceChildren(...nodes);
  }
}

/**
 * Makes `children` the element's children, and leaves alone those that are in place already.
 * @param {Element} element
 * @param {Element[]} children
 */
export function arrange(element, children) {
  const kept = new Set(children);
  for (const old of [...element.children]) if (!kept.has(old)) old.remove();
  let next = element.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else element.insertBefore(child, next);
  }
}

let lastId = 0;

export function uniqueId() {
  return `id${++lastId}`;
}

/**
 * @template {Element} Made
 * @param {Made} element
 * @param {Record<string, unknown>} attributes
 * @param {Child[]} children
 */
function populate(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key.slice(2), (e) => value(e));
    else if (value === true) element.setAttribute(key, "");
    else if ((value ?? false) !== false) element.setAttribute(key, String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/** @param {Child[]} children */
function nodesOf(children) {
  return children.flatMap((child) =>
    !child ? [] : typeof child === "string" ? document.createTextNode(child) : child,
  );
}
