// One stream over any span, perhaps with one of its cuts chosen.

import { amended, link, selectionIn, spanIn } from "../address.js";
import { forget, mute, note, relearn } from "../answers.js";
import { get, unlessGone } from "../api.js";
import { Frame } from "../chart/frame.js";
import { loadChanges, whatElse } from "../chart/lineup.js";
import { annotations, categoryKey, handles, modes, plot, votes } from "../chart/plots.js";
import { button, byId, el } from "../dom.js";
import { count, counted, facts, gist, labelLinks, literally, nothing, section, sign, state } from "../format.js";
import { ago, duration, moment, now } from "../time.js";
import { comparison, cutCard } from "./cut.js";

const LASTS = ["15m", "6h", "1d", "1w", "all"];
const MOST_FIELDS = 32;
const SEASONS = { 86400: "day", 604800: "week" };

export const title = ({ name }) => name ?? "Cut";

export async function load(view) {
  const linked = view.cut && (await get(`cuts/${encodeURIComponent(view.cut)}`).catch(unlessGone));
  const name = view.cut ? linked?.cut.stream : view.stream;
  if (!name) return {};
  const [[from, to], selection] = [spanIn(view) ?? [], selectionIn(view)];
  const points = Math.max(400, byId("page").clientWidth);
  const [timeline, { incidents }] = await Promise.all([
    get("timeline", { name, from, to, points, last: view.last, cut: view.cut, field: view.field }).catch(unlessGone),
    get("incidents", { state: "open", match: literally(name), limit: 3 }),
  ]);
  const changes = timeline && selection && (await loadChanges(view, selection, timeline.span, [name]));
  return { name, linked, timeline, incidents, changes };
}

export function render({ name, linked, timeline, incidents, changes }, view) {
  if (!name) return nothing("This cut is not in the log. It may be older than the daemon keeps.");
  if (!timeline && !linked) return nothing(`There is no stream named “${name}”. Idle streams expire.`);
  const frame = timeline && new Frame(view, timeline.span, { numbered: timeline.axis === "index" });
  const chosen = timeline?.cuts.find(({ id }) => id === view.cut) ?? linked?.cut;
  const isOffChart = chosen && frame && chosen.state !== "retracted" && !frame.holds(chosen.t);
  return [
    heading(name, timeline?.about),
    incidents.map(({ id, summary, severity }) =>
      el("a", { key: id, class: `banner ${severity}`, href: link({ incident: id }) }, `In an open incident: ${summary}`)),
    linked && cutCard(linked),
    isOffChart && el("a", { key: "off", class: "banner", href: link({ cut: view.cut }) }, "This cut is outside the span shown. Go back to it."),
    timeline ? figure(frame, timeline, view) : nothing("None of its points are kept."),
    frame && whatElse(view, frame.span, changes),
    timeline?.about && tools(name, timeline.about, frame),
    linked && section("figures-of-cut", "Before and after", null, comparison(linked.cut, timeline?.timed ?? true)),
    timeline && cutList(frame, timeline, view),
  ];
}

function heading(name, about) {
  return el("div", { key: "top", class: "top" },
    el("h1", { id: "name" }, el("a", { href: link({ stream: name }) }, el("bdi", {}, name))),
    about ? standing(about) : facts(state("stale", "gone"), "It has expired or been forgotten. The points around its cuts are kept."));
}

function tools(name, { labels }, frame) {
  const own = { match: [literally(name)] };
  return el("div", { key: "tools", class: "buttons" },
    button("Mute", () => mute(own)),
    button("Add a note", () => note(own, frame.selection?.[0] ?? now())),
    button("Learn afresh", () => relearn(name)),
    button("Forget", () => forget(name)),
    el("div", { class: "chips" }, labelLinks(labels)));
}

function standing({ status, why, learning, last_t }) {
  const season = learning && (SEASONS[learning.period] ?? `cycle of ${duration(learning.period)}`);
  return facts(state(status, `now ${status}`), why,
    learning && el("span", { id: "learning" }, `still learning its ${season}, for ${duration(learning.until - last_t)} more`));
}

function figure(frame, timeline, view) {
  const { panels, fields, about } = timeline;
  const height = [260, 260, 160, 120][panels.length] ?? 90;
  const titled = fields.length > 1 || fields[0] !== "value";
  const dropped = Object.entries(about?.dropped ?? {}).filter(([, n]) => n);
  return el("figure", { key: "figure", class: "card" },
    frame.toolbar(LASTS),
    fields.length > 1 && fieldChips(timeline),
    frame.chart({ id: "chart" },
      annotations(frame, timeline),
      handles(frame, timeline, view.cut),
      panels.map((panel) => [
        (titled || panel.shares) && el("div", { key: `title ${panel.field}`, class: "title" }, titled && el("bdi", {}, panel.field), categoryKey(panel)),
        plot(frame, timeline, panel, { chosen: view.cut, height }),
      ]),
      modes(frame, timeline),
      view.votes && votes(frame, timeline)),
    el("figcaption", {},
      ["expected", "confirmed", "routine", "provisional"].map((name) => el("span", { class: `key ${name}` }, name)),
      Object.keys(timeline.lanes).length > 0 && el("a", { class: "more", href: amended({ votes: view.votes ? null : 1 }) }, `${view.votes ? "Hide" : "Show"} the plugins' votes`),
      el("span", { class: "hint" }, "Drag to ask what else changed · Shift-drag pans · Ctrl-scroll zooms")),
    about && facts(counted(about.points, "point"), `last arrived ${ago(about.arrived)}`,
      ...dropped.map(([reason, n]) => `${count(n)} skipped as ${reason}`), about.clock));
}

// A tick says that a field is drawn, and a word that it changed.
function fieldChips({ fields, changed, panels }) {
  const drawn = panels.map(({ field }) => field);
  const chip = (field) => {
    const isDrawn = drawn.includes(field);
    const href = amended({ field: isDrawn ? drawn.filter((other) => other !== field) : [...drawn, field].slice(-MOST_FIELDS) });
    return el("a", { key: field, class: "chip", href, role: "checkbox", "aria-checked": isDrawn },
      el("bdi", {}, field), changed.includes(field) && el("b", {}, "changed"));
  };
  return el("div", { id: "fields", key: "fields", class: "chips" },
    changed.slice(0, MOST_FIELDS).some((field) => !drawn.includes(field)) &&
      el("a", { class: "more", href: amended({ field: changed.slice(0, MOST_FIELDS) }) }, `Draw the ${Math.min(changed.length, MOST_FIELDS)} that changed`),
    [...new Set([...changed, ...fields])].map(chip));
}

function cutList(frame, { cuts, about }, view) {
  const row = (cut, when) =>
    el("a", { key: cut.id, class: "row", href: link({ cut: cut.id }), "aria-current": cut.id === view.cut },
      sign(cut),
      el("span", { class: "name plain" }, gist(about?.stream ?? cut.stream, cut.summary)),
      state(cut.state ?? "confirmed"),
      el("span", { class: "line" }, when));
  const inside = cuts.filter(({ t }) => frame.holds(t)).reverse();
  const last = about?.last_change;
  return section("cuts", "Cuts in this span", null, el("div", { class: "card" },
    inside.length ? inside.map((cut) => row(cut, frame.name(cut.t))) : nothing("None."),
    last && !inside.some(({ id }) => id === last.id) && row(last, `Its last change, outside this span: ${moment(last.t)}`)));
}
