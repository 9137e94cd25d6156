// The first page: what is open now, and what has happened lately.

import { link, selectionIn, spanIn } from "../address.js";
import { acknowledge } from "../answers.js";
import { get, urlOf } from "../api.js";
import { Frame } from "../chart/frame.js";
import { loadChanges, whatElse } from "../chart/lineup.js";
import { annotations } from "../chart/plots.js";
import { button, el } from "../dom.js";
import { labelFilter } from "../filter.js";
import { age, counted, cutRow, facts, nothing, picked, section, state } from "../format.js";
import { latestStatus } from "../health.js";
import { ago, duration, moment, now } from "../time.js";

const LASTS = { "1h": 3600, "1d": 86400, "1w": 7 * 86400, "5w": 35 * 86400 };
const LANES = 8;
const LISTED = 30;
const ENDINGS = { recovered: "recovered", new_normal: "new normal", merged: "merged", manual: "resolved by hand" };

export const title = () => "Incidents";

export async function load(view) {
  const { label } = view;
  const [{ incidents }, { cuts }, { mutes }, { notes }] = await Promise.all([
    get("incidents", { label, limit: 200 }), get("cuts", { label, limit: 12 }), get("mutes"), get("notes"),
  ]);
  const own = incidents.filter(({ resolution }) => resolution !== "merged");
  const [span, selection] = [spanIn(view) ?? lately(view, own), selectionIn(view)];
  const changes = selection && (await loadChanges(view, selection, span));
  return { incidents: own, cuts, mutes, notes, changes, span };
}

// Long enough to hold the last few, and up to now unless they are all of long ago.
export function lately(view, incidents) {
  if (LASTS[view.last]) return [now() - LASTS[view.last], now()];
  const recent = [...incidents].sort((a, b) => b.t - a.t).slice(0, 10).filter(({ t }, _, [newest]) => newest.t - t < LASTS["5w"]);
  if (!recent.length) return [now() - LASTS["1d"], now()];
  const last = Math.max(...recent.map(({ seen_t }) => seen_t));
  const stop = Math.abs(now() - last) < LASTS["5w"] ? Math.max(now(), last) : last;
  const length = Math.max(1.1 * (stop - recent.at(-1).t), 600);
  return [stop - length, stop + 0.03 * length];
}

export const standing = ({ state: name, severity, resolution }) =>
  el("span", { class: `pill ${name === "open" ? severity : "over"}` }, name === "open" ? severity : ENDINGS[resolution]);

// A resolved incident's summary begins with how it ended.
export function sentence({ state: name, summary, resolution }, life = []) {
  const earlier = life.findLast(({ phase }) => phase !== "resolved")?.summary;
  if (name === "open") return summary;
  return resolution === "manual" && earlier ? earlier : summary.slice(summary.indexOf(": ") + 2);
}

export function render({ incidents, cuts, mutes, notes, changes, span }, view) {
  if (latestStatus()?.streams === 0 && !incidents.length) return welcome();
  const frame = new Frame(view, span);
  const open = incidents.filter((each) => each.state === "open");
  const over = incidents.filter((each) => each.state !== "open" && each.seen_t >= frame.span[0] && each.t <= frame.span[1]);
  const muting = mutes.filter((mute) => mute.state === "active");
  return [
    section("open", open.length ? `${counted(open.length, "open incident")}` : "Open incidents", labelFilter(view),
      open.length ? open.map(card) : el("div", { class: "card calm" }, state("steady", view.label.length ? "None with these labels." : "Nothing is open.")),
      muting.length > 0 && el("a", { class: "banner", href: link({ view: "actions" }) },
        `Muted: ${muting.slice(0, 3).map((mute) => `${picked(mute)}, ending ${ago(mute.end)}`).join("; ")}`,
        muting.length > 3 && `; and ${muting.length - 3} more`)),
    section("timeline", "Timeline", null, el("div", { class: "card" },
      frame.toolbar(Object.keys(LASTS)),
      frame.chart({}, annotations(frame, { notes, mutes }), bars(frame, incidents)))),
    whatElse(view, frame.span, changes),
    el("div", { class: "columns" },
      section("resolved", "Resolved in this span", null,
        el("div", { class: "card" }, over.length ? over.slice(0, LISTED).map(row) : nothing("None."),
          over.length > LISTED && nothing(`And ${over.length - LISTED} more. Zoom in to see them.`))),
      section("cuts", "Latest cuts", el("a", { class: "more", href: link({ view: "changes", label: view.label }) }, "All changes"),
        el("div", { class: "card" }, cuts.length ? cuts.map(cutRow) : nothing("No change has been confirmed yet.")))),
  ];
}

function card(incident) {
  const { id, t, summary, count, severity, acknowledged } = incident;
  return el("article", { key: id, class: `card incident ${severity}` },
    el("a", { href: link({ incident: id }) },
      el("strong", {}, summary),
      facts(standing(incident), `began ${ago(t)}`, counted(count, "stream"), acknowledged && `${acknowledged.by} is on it`)),
    !acknowledged && button("Acknowledge", () => acknowledge(incident)));
}

function row(incident) {
  const { id, t, seen_t, severity, resolution, count } = incident;
  return el("a", { key: id, class: "row", href: link({ incident: id }) },
    state(severity, ""),
    el("span", { class: "name plain" }, sentence(incident)),
    age(t),
    el("span", { class: "line" }, `${ENDINGS[resolution]} · closed after ${duration(seen_t - t)} · ${counted(count, "stream")}`));
}

function bars(frame, incidents) {
  const ends = [];
  const isRoomy = incidents.filter(({ t, seen_t }) => frame.holds(t) || frame.holds(seen_t)).length <= LANES;
  const drawn = [...incidents].sort((a, b) => a.t - b.t).map((incident) => {
    const { id, t, seen_t, state: name, severity } = incident;
    const stop = name === "open" ? Math.max(seen_t, now()) : seen_t;
    if (stop < frame.span[0] || t > frame.span[1]) return null;
    const origin = isRoomy ? incident.streams[0]?.stream ?? "" : "";
    const [left, room] = [frame.share(t), Math.min(170, 7 * origin.length + 8) / frame.width];
    const right = Math.max(frame.share(stop), left + 14 / frame.width);
    const leftwards = right + room > 1;
    const free = ends.findIndex((end) => end < left - leftwards * room);
    const lane = free >= 0 ? free : ends.length < LANES ? ends.length : ends.indexOf(Math.min(...ends));
    ends[lane] = right + !leftwards * room;
    const words = `${moment(t)}: ${sentence(incident)}`;
    const look = { class: `bar ${severity} ${name}${leftwards ? " leftwards" : ""}`, style: `top:${8 + 22 * lane}px` };
    return frame.box(t, stop, { key: id, href: link({ incident: id }), title: words, "aria-label": words, ...look }, el("bdi", {}, origin));
  });
  return frame.plot({ style: `height:${16 + 22 * Math.max(2, ends.length)}px` }, el("div", { key: "bars", class: "layer" }, drawn));
}

const welcome = () =>
  el("div", { id: "welcome" },
    el("h1", {}, "Waiting for the first point"),
    el("p", {}, "A stream appears here as soon as something is sent to it. Try a file, or a single reading:"),
    el("pre", {}, "segd send readings.csv"),
    el("pre", {}, `curl ${urlOf("ingest")} \\\n  -d '{"stream": "pump-1", "value": 4.2}'`),
    el("p", {}, "Telegraf, Prometheus remote write, OpenTelemetry and MQTT can feed it too."));
