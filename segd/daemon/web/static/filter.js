// The labels that a list is narrowed by.

import { amended, go } from "./address.js";
import { el } from "./dom.js";

export function labelFilter({ label }, names = []) {
  const narrowed = (labels) => amended({ label: labels, offset: null });
  const onsubmit = (event) => {
    event.preventDefault();
    const written = event.target.elements.label.value.trim();
    event.target.reset();
    if (written) go(narrowed([...new Set([...label, written.includes("=") ? written : `${written}=*`])]));
  };
  return el("form", { key: "filter", class: "chips filter", onsubmit },
    label.map((pair) =>
      el("a", { key: pair, class: "chip on", href: narrowed(label.filter((other) => other !== pair)), title: "Remove this filter" }, `${pair} ×`)),
    el("input", { name: "label", list: "label-names", placeholder: "Filter: job=web", "aria-label": "Filter by label", autocomplete: "off", autocapitalize: "off" }),
    el("datalist", { id: "label-names" }, names.map((name) => el("option", { value: `${name}=` }))));
}
