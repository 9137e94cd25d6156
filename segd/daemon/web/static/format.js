// Numbers, cuts and labels in words, and the small pieces that every page uses.

import { link } from "./address.js";
import { el } from "./dom.js";
import { ago, moment } from "./time.js";

export const count = (n) => n.toLocaleString("en");
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const pairs = (labels) => Object.entries(labels).map(([name, value]) => `${name}=${value}`);
export const picked = ({ match, labels }) => [...match, ...pairs(labels)].join(", ") || "all streams";

// A pattern that fits this text alone.
export const literally = (text) => text.replace(/[*?[]/g, "[$&]");

export function number(x, digits = 4) {
  if (typeof x !== "number") return "–";
  const size = Math.abs(x);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return x.toExponential(digits - 1).replace(/\.?0+e/, "e");
  return x.toLocaleString("en", { maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size))) });
}

// The digits that it takes to show a difference of `step` between numbers of this size.
export const digitsFor = (size, step) =>
  step > 0 && size ? Math.min(15, Math.max(1, Math.floor(Math.log10(Math.abs(size))) - Math.floor(Math.log10(step)) + 1)) : 1;

// A summary for a place where the stream's name is already shown.
export function gist(stream, summary) {
  const subject = [`${stream}'s `, `${stream} `].find((start) => summary.startsWith(start)) ?? "";
  return summary.slice(subject.length).replace(/^= /, "");
}

const SIGNS = { level: { up: "↑", down: "↓" }, trend: { up: "↗", down: "↘" } };
const KIND_SIGNS = { spread: "↕", mix: "⇄", shape: "∿" };

export function sign({ kind, direction, state = "confirmed" }) {
  const symbol = SIGNS[kind]?.[direction] ?? KIND_SIGNS[kind] ?? "∅";
  return el("span", { class: `sign ${state}`, title: [kind, direction].filter(Boolean).join(" ") }, symbol);
}

export const age = (t) => el("time", { title: moment(t) }, ago(t));
export const state = (name, text = name) => el("span", { class: `state ${name}` }, text);
export const nothing = (...text) => el("p", { class: "nothing" }, ...text);
export const facts = (...parts) => el("p", { class: "facts" }, parts.filter(Boolean).map((part) => el("span", {}, part)));

export const section = (id, title, tools, ...children) =>
  el("section", { id, key: id }, el("div", { class: "heading" }, el("h2", {}, title), tools), children);

export const labelLinks = (labels) =>
  Object.entries(labels).map(([name, value]) =>
    el("a", { class: "chip", href: link({ view: "streams", label: `${name}=${literally(value)}` }) }, `${name}=${value}`));

export function cutRow(cut) {
  return el("a", { key: cut.id, class: "row", href: link({ cut: cut.id }) },
    sign(cut),
    el("bdi", { class: "name" }, cut.stream),
    age(cut.t),
    el("span", { class: "line" }, gist(cut.stream, cut.summary)));
}
