// Mutes, notes and feedback that stand, and the record of who did what.

import { link } from "../address.js";
import { mute, note, undo } from "../answers.js";
import { get } from "../api.js";
import { button, el } from "../dom.js";
import { facts, gist, nothing, picked, section, state } from "../format.js";
import { between, moment } from "../time.js";

export const title = () => "Actions";

export const load = async () =>
  Object.assign(...(await Promise.all([get("mutes", { limit: 1000 }), get("feedback", { limit: 1000 }), get("notes"), get("actions")])));

// What each kind of action says, and where it leads.
const WORDS = {
  mute: (it) => [`Muted ${picked(it)}${it.reason && `: ${it.reason}`}`, { view: "changes", from: it.start, to: it.end }, between(it.start, it.end)],
  note: (it) => [it.text, { view: "changes", from: it.t - 600, to: it.t + 1800 }, `on ${picked(it)} at ${moment(it.t)}`],
  feedback: (it) => [`${it.verdict === "normal" ? "Normal" : "Real"} on ${it.stream}: ${gist(it.stream, it.change.summary)}`, { cut: it.cut }],
  ack: ({ incident }) => [`Acknowledged incident ${incident}`, { incident }],
  resolve: ({ incident }) => [`Resolved incident ${incident}`, { incident }],
  forget: ({ stream }) => [`Forgot ${stream}`, { stream }],
  relearn: ({ stream }) => [`Made ${stream} learn afresh`, { stream }],
  name: ({ stream, mode, name }) => [name ? `Named mode ${mode} of ${stream} “${name}”` : `Took the name from mode ${mode} of ${stream}`, { stream }],
};

function row(action, verb) {
  const [text, target, detail] = WORDS[action.action](action);
  const { id, by, at, undone } = action;
  return el("div", { key: id, class: `action${undone ? " undone" : ""}` },
    el("a", { href: link(target) },
      el("strong", {}, text),
      facts(action.state && !undone && state(action.state), detail, `by ${by}, ${moment(at)}`, undone && `undone by ${undone.by}, ${moment(undone.at)}`)),
    verb && button(verb, () => undo(action)));
}

const list = (actions, verb, otherwise) => el("div", { class: "card" }, actions.length ? actions.map((action) => row(action, verb)) : nothing(otherwise));

export const render = ({ mutes, notes, feedback, actions }, { label }) => [
  section("mutes", "Mutes", button("New mute", () => mute({ label })), list(mutes.filter((each) => each.state !== "ended"), "Unmute", "Nothing is muted.")),
  section("feedback", "Normal and real", null, list(feedback, "Undo", "Open a cut to say that it is normal, or was real.")),
  section("notes", "Notes", button("New note", () => note({ label })), list(notes, "Delete", 'None. A pipeline can add one: segd note "deploy 4.2" --label job=web')),
  section("record", "Who did what", null, list(actions, null, "Nothing yet.")),
];
