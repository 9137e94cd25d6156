// The address holds all that is shown, so any view can be shared, and Back undoes any step.

import { parameters } from "./api.js";

const LISTS = ["label", "field"];

export function address() {
  const written = new URLSearchParams(location.hash.slice(1));
  return { ...Object.fromEntries(written), ...Object.fromEntries(LISTS.map((name) => [name, written.getAll(name)])) };
}

export const link = (view) => `#${parameters(view)}`;
export const amended = (changes) => link({ ...address(), ...changes });

export function go(href, { replace = false } = {}) {
  if (href === (location.hash || "#")) return;
  history[replace ? "replaceState" : "pushState"](null, "", href);
  dispatchEvent(new Event("hashchange"));
}

function pair(start, stop) {
  const ends = [start, stop].map(parseFloat);
  return ends[0] < ends[1] && ends.every(Number.isFinite) ? ends : null;
}

export const spanIn = (view) => pair(view.from, view.to);
export const selectionIn = (view) => pair(view.since, view.until);

// Ends with no more digits than a chart can show.
export function rounded([start, stop]) {
  const digits = Math.min(6, Math.max(0, Math.ceil(3 - Math.log10(stop - start))));
  return [start, stop].map((t) => Number(t.toFixed(digits)));
}

export function withSpan(span) {
  const [from, to] = span ? rounded(span) : [];
  return amended({ from, to, last: null });
}

export function withSelection(span) {
  const [since, until] = span ? rounded(span) : [];
  return amended({ since, until });
}

// Ask for the page to be drawn again, or to be fetched again first.
export const redraw = () => dispatchEvent(new Event("redraw"));
export const reload = () => dispatchEvent(new Event("reload"));
