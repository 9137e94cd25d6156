// One incident: its sentence, its streams on one time axis, and its life.

import { amended, link, selectionIn, spanIn } from "../address.js";
import { acknowledge, mute, note, resolve, undo } from "../answers.js";
import { get, unlessGone } from "../api.js";
import { FIRST_FEW, lineup, lineupFrame, loadChanges, loadLineup, onset, whatElse } from "../chart/lineup.js";
import { button, el } from "../dom.js";
import { counted, facts, labelLinks, literally, nothing, section, state } from "../format.js";
import { ago, duration, moment, now } from "../time.js";
import { sentence, standing } from "./incidents.js";

export const title = (data) => (data ? data.incident.streams[0]?.stream ?? "Incident" : "Incident");

export async function load(view) {
  const found = await get(`incidents/${encodeURIComponent(view.incident)}`).catch(unlessGone);
  if (!found) return null;
  const { streams } = found.incident;
  const [span, selection] = [spanIn(view) ?? around(found.incident), selectionIn(view)];
  const listed = streams.slice(0, view.all ? undefined : FIRST_FEW).map((entry) => ({ ...entry, id: entry.cut }));
  const [entries, changes] = await Promise.all([
    loadLineup(listed, span),
    selection && loadChanges(view, selection, span, streams.map(({ stream }) => stream)),
  ]);
  return { ...found, span, entries, changes };
}

// From a little before it began, and not for so long that the onsets run together.
function around({ t, seen_t, step, state: name, streams }) {
  const latest = Math.max(t, ...streams.map((each) => each.t));
  const end = name === "open" ? Math.max(now(), seen_t) : Math.min(seen_t + 10 * step, Math.max(now(), seen_t));
  const stop = Math.min(end, latest + Math.max(400 * step, latest - t));
  return [t - Math.max(40 * step, 0.4 * (stop - t)), stop];
}

export function render(data, view) {
  if (!data) return nothing("There is no such incident. It may be older than the daemon keeps.");
  const { incident, entries, events, actions, changes, span } = data;
  const { t, count, streams, labels, like, acknowledged, seen_t } = incident;
  const [frame, isOpen] = [lineupFrame(view, span), incident.state === "open"];
  const about = { match: streams.map(({ stream }) => literally(stream)) };
  const shared = Object.entries(labels).map(([name, value]) => `${name}=${literally(value)}`);
  const remark = (entry, rank) => [
    onset(entry.t, rank ? streams[0].t : undefined),
    !rank && count > 1 && el("b", {}, "likeliest origin"),
    entry.back ? state("steady", "back") : state("confirmed", "not back"),
    entry.folded > 0 && el("span", {}, `and ${entry.folded} of its histogram`),
  ];
  return [
    el("div", { class: "top" },
      facts(standing(incident), `began ${moment(t)}`, isOpen ? ago(t) : `closed after ${duration(seen_t - t)}`,
        isOpen && acknowledged && `${acknowledged.by} is on it`),
      el("h1", {}, sentence(incident, events)),
      el("div", { class: "buttons" },
        isOpen && (acknowledged
          ? button("Unacknowledge", () => undo(acknowledged), { key: "ack" })
          : button("Acknowledge", () => acknowledge(incident), { key: "ack", class: "primary" })),
        isOpen && button("Resolve", () => resolve(incident), { key: "resolve" }),
        button("Mute", () => mute(count > streams.length && shared.length ? { label: shared } : about), { key: "mute" }),
        button("Add a note", () => note(about, t), { key: "note" }),
        like && el("a", { class: "button", href: link({ incident: like }) }, "The last one like it"),
        el("div", { class: "chips" }, labelLinks(labels)))),
    el("div", { id: "members", class: "card" },
      frame.toolbar(),
      lineup(frame, entries, remark),
      entries.length < streams.length
        ? el("a", { class: "more", href: amended({ all: 1 }) }, `Show all ${streams.length}`)
        : count > streams.length && nothing(`And ${counted(count - streams.length, "more stream")}.`)),
    whatElse(view, frame.span, changes),
    section("life", "Its life", null, el("ol", { class: "card life" }, life(incident, events, actions))),
  ];
}

function life(incident, events, actions) {
  const told = (events.length ? events : [incident]).filter(({ phase }, n, all) => phase !== "updated" || all[n + 1]?.phase !== "updated");
  const steps = [
    ...(incident.notes ?? []).map(({ t, text }) => ({ t, kind: "note", text })),
    ...told.map((event) => ({ t: event.seen_t, kind: event.phase, text: whatHappened(event) })),
    ...actions.flatMap(({ action, at, by, undone }) => [
      { t: at, kind: action === "ack" ? "acknowledged" : "closed", text: `by ${by}` },
      ...(undone ? [{ t: undone.at, kind: "unacknowledged", text: `by ${undone.by}` }] : []),
    ]),
  ];
  return steps.sort((a, b) => a.t - b.t).map(({ t, kind, text }) => el("li", {}, el("time", {}, moment(t)), state(kind), el("span", {}, text)));
}

function whatHappened({ phase, summary, severity, count, streams, resolution }) {
  if (resolution === "merged") return el("a", { class: "more", href: link({ incident: summary.match(/incident (\S+):/)?.[1] }) }, summary.split(": ")[0]);
  if (phase === "resolved") return summary.split(": ")[0];
  const back = streams.filter((each) => each.back).length;
  return phase === "updated" ? `${severity}, ${counted(count, "stream")}${back ? `, ${back} back` : ""}` : summary;
}
