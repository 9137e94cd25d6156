// Several streams as small charts on one time axis: an incident's, or whatever else changed in a span.

import { amended, link, selectionIn, withSelection, withSpan } from "../address.js";
import { get, unlessGone } from "../api.js";
import { el } from "../dom.js";
import { counted, gist, nothing, section, sign, state } from "../format.js";
import { labelFilter } from "../filter.js";
import { between, clock, duration, isDate, zone } from "../time.js";
import { Frame } from "./frame.js";
import { annotations, categoryKey, plot } from "./plots.js";

export const FIRST_FEW = 8;
export const MOST = 40;
const POINTS = 300;

// Each entry has `stream`, `id`, `t` and `summary`, and gains its `timeline`.
export const loadLineup = (entries, [from, to]) =>
  Promise.all(entries.map(async (entry) => {
    const query = { name: entry.stream, cut: entry.id, from, to, points: POINTS };
    return { ...entry, timeline: await get("timeline", query).catch(unlessGone) };
  }));

// Beside its chart, a name takes this share of a wide page.
export const lineupFrame = (view, span) => new Frame(view, span, { narrowed: innerWidth < 720 ? 1 : 0.68 });

export function lineup(frame, entries, remark) {
  const timelines = entries.map(({ timeline }) => timeline).filter(Boolean);
  const once = (name) => [...new Map(timelines.flatMap((timeline) => timeline[name]).map((mark) => [mark.id, mark])).values()];
  return frame.chart({ class: "lineup" },
    annotations(frame, { notes: once("notes"), mutes: once("mutes") }),
    frame.axis("upper axis"),
    entries.map((entry, rank) => row(frame, entry, rank, remark(entry, rank))));
}

function row(frame, entry, rank, remarks) {
  const { stream, id, kind, summary, timeline } = entry;
  const href = link(kind && kind !== "silence" ? { cut: id } : { stream, from: frame.span[0], to: frame.span[1] });
  const own = timeline?.axis === "index" ? new Frame({}, timeline.span, { numbered: true }) : frame;
  const panel = timeline?.panels[0];
  return el("div", { key: stream, class: "member" },
    el("a", { class: "row", href },
      el("span", { class: "rank" }, rank + 1),
      el("bdi", { class: "name" }, stream),
      el("span", { class: "line" }, sign(entry), " ", gist(stream, summary)),
      el("span", { class: "line remarks" }, remarks, own !== frame && el("span", {}, "drawn by point number"), panel && categoryKey(panel))),
    timeline ? plot(own, timeline, panel, { chosen: id, height: 72 }) : nothing("None of its points are kept."));
}

export function onset(t, first) {
  if (first !== undefined && t !== first) return el("span", { class: "onset" }, `${t > first ? "+" : "−"}${duration(Math.abs(t - first))}`);
  return el("span", { class: "onset" }, isDate(t) ? `${clock(t)} ${zone(t)}` : `t = ${t}`);
}

// The changes in `asked`, drawn over `span`, less those of the streams that the page shows already.
export async function loadChanges(view, asked, span, except = []) {
  const limit = view.more ? MOST : FIRST_FEW;
  const found = await get("changes", { from: asked[0], to: asked[1], label: view.label, limit: limit + except.length });
  const others = found.changes.filter(({ stream }) => !except.includes(stream));
  return { entries: await loadLineup(others.slice(0, limit), span), more: found.more || others.length > limit };
}

export function changeList(frame, { entries, more }) {
  const remark = ({ t, state: name, surprise, others }) => [
    onset(t),
    state(name, name === "resumed" ? "was silent" : name),
    surprise !== undefined && el("span", {}, `surprise ${surprise.toFixed(1)}`),
    others > 0 && el("span", {}, `and ${counted(others, "more cut")}`),
  ];
  const rest = frame.view.more ? nothing("There are more. Narrow the span, or filter by a label.") : el("a", { class: "more", href: amended({ more: 1 }) }, "Show more");
  return [lineup(frame, entries, remark), more && rest];
}

export function whatElse(view, span, changes) {
  const selection = selectionIn(view);
  if (!selection) return null;
  const tools = [
    el("span", { class: "facts" }, between(...selection)),
    labelFilter(view),
    el("a", { class: "button", href: withSpan(selection) }, "Zoom to it"),
    el("a", { class: "button", href: withSelection(null) }, "Clear"),
  ];
  const found = changes?.entries.length ? changeList(lineupFrame(view, span), changes) : nothing(changes ? "No other stream has a cut in this span." : "Looking…");
  return section("what-else", "What else changed here", tools, el("div", { class: "card" }, found));
}
