// Building the page. Senders choose names and categories, so text only ever becomes text nodes.

const SVG_TAGS = new Set(["svg", "path"]);

export const byId = (id) => document.getElementById(id);

const isShown = (part) => part !== null && part !== undefined && part !== false && part !== "";
const asNodes = (children) =>
  children.flat(Infinity).filter(isShown).map((child) => (child instanceof Node ? child : new Text(child)));

// `key` names a node for `show`. Functions become properties, such as `onclick`.
export function el(tag, { key, ...attributes }, ...children) {
  const node = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  Object.assign(node, { key, handlers: {} });
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = node.handlers[name] = value;
    else if (name.startsWith("aria-") || isShown(value)) node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
  node.append(...asNodes(children));
  return node;
}

export const button = (text, onclick, attributes = {}) => el("button", { type: "button", onclick, ...attributes }, text);

// Make `parent` look as if it held `children`. Nodes are mended and never rebuilt, so a refresh loses no click,
// focus, selection or typing.
export function show(parent, ...children) {
  const spare = new Map();
  for (const node of parent.childNodes) spare.get(identity(node))?.push(node) ?? spare.set(identity(node), [node]);
  const nodes = asNodes(children).map((wanted) => mend(spare.get(identity(wanted))?.shift(), wanted));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node.parentNode === parent && node.contains(document.activeElement)) next = node; // To move it would blur it.
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const identity = (node) => `${node.nodeName} ${node.key ?? ""}`;

function mend(node, wanted) {
  if (!node) return wanted;
  if (node instanceof Text) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name) && name !== "open") node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  for (const name in node.handlers) node[name] = null;
  Object.assign(node, wanted.handlers, { handlers: wanted.handlers });
  show(node, ...wanted.childNodes);
  return node;
}
