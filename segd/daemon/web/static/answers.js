// Answering back: the forms, and the word that follows each write.

import { reload } from "./address.js";
import { write } from "./api.js";
import { button, byId, el, show } from "./dom.js";
import { fromWall, isDate, now, wall, zone } from "./time.js";

const TOAST_SECONDS = 8;

let toastTimer;

function toast(...parts) {
  show(byId("toast"), parts);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => show(byId("toast")), 1000 * TOAST_SECONDS);
}

async function perform(method, path, body, word, { undoable = true } = {}) {
  const action = await write(method, path, body);
  toast(el("span", {}, word), undoable && button("Undo", () => undo(action)));
  reload();
}

const complain = (error) => toast(el("span", {}, `Not done: ${error.message}`));
const part = encodeURIComponent;

export const undo = ({ id }) => perform("DELETE", `actions/${part(id)}`, {}, "Undone.", { undoable: false }).catch(complain);
export const acknowledge = ({ id }) => perform("POST", `incidents/${part(id)}/ack`, {}, "Acknowledged.").catch(complain);

export function judge({ id }, verdict) {
  const word = verdict === "normal" ? "Its like will be routine. A clearly larger one will still alert." : "Its like will never be routine.";
  return perform("POST", `cuts/${part(id)}/feedback`, { verdict }, word).catch(complain);
}

const input = (text, name, value = "", more = {}) =>
  el("label", {}, text, el("input", { name, value, autocomplete: "off", ...more }));

const when = (text, name, t) =>
  input(`${text} (${zone()})`, name, wall(isDate(t) ? t : now()).toISOString().slice(0, 19), { type: "datetime-local", step: 1, required: true });
const timeIn = (written) => fromWall(Date.parse(`${written}Z`) / 1000);

// One line each, since a name or a value may hold commas and spaces.
const lines = (text, name, values, placeholder) =>
  el("label", {}, text, el("textarea", { name, placeholder, rows: Math.min(4, values.length || 1), wrap: "off", spellcheck: "false" }, values.join("\n")));

const selecting = ({ match = [], label = [] }) => [
  lines("Names or patterns, one a line", "match", match, "db-2/*"),
  lines("Labels, one a line", "labels", label, "job=web"),
];

function selectorIn(form) {
  const [match, labels] = [form.match, form.labels].map((text) => text.split(/\r?\n/).filter((line) => line.trim()));
  if (labels.some((line) => !line.includes("="))) throw new Error("A label is written as name=value, such as job=web.");
  return { match, labels: Object.fromEntries(labels.map((line) => line.trim().split(/=(.*)/s, 2))) };
}

function ask(title, explanation, fields, verb, submit) {
  const [dialog, problem] = [byId("dialog"), el("p", { class: "problem", role: "alert" })];
  const onsubmit = async (event) => {
    event.preventDefault();
    const form = Object.fromEntries(new FormData(event.target));
    localStorage.setItem("segd-name", form.by.trim());
    event.submitter.disabled = true;
    try {
      await submit(form);
      dialog.close();
    } catch (error) {
      show(problem, error.message);
    }
    event.submitter.disabled = false;
  };
  dialog.replaceChildren(el("form", { onsubmit },
    el("h2", {}, title),
    el("p", {}, explanation),
    fields,
    input("Your name, for the record", "by", localStorage.getItem("segd-name") ?? "", { maxlength: 200 }),
    problem,
    el("div", { class: "buttons" }, button("Cancel", () => dialog.close()), el("button", { class: "primary" }, verb))));
  dialog.showModal();
}

export function mute(about) {
  const fields = [
    input("Reason", "reason", "", { maxlength: 1000 }),
    selecting(about),
    el("div", { class: "pair" }, when("From", "start", now()), input("For", "duration", "1h", { required: true, placeholder: "30m, 2h, 1d" })),
  ];
  ask("Mute", "Detection goes on, and nothing is sent.", fields, "Mute", (form) =>
    perform("POST", "mutes", { ...selectorIn(form), start: timeIn(form.start), duration: form.duration, reason: form.reason }, "Muted."));
}

export function note(about, t = now()) {
  const fields = [input("Text", "text", "", { required: true, maxlength: 1000, placeholder: "deploy 4.2" }), when("At", "t", t), selecting(about)];
  ask("Add a note", "It is drawn on these streams' charts, and an incident that follows names it.", fields, "Add", (form) =>
    perform("POST", "notes", { ...selectorIn(form), t: timeIn(form.t), text: form.text }, "Noted."));
}

const confirmed = (title, explanation, verb, path, body, word) =>
  ask(title, explanation, [], verb, () => perform("POST", path, body, word, { undoable: false }));

export const resolve = ({ id }) =>
  confirmed("Resolve this incident?", "Those who were paged are told that it is over.", "Resolve", `incidents/${part(id)}/resolve`, {}, "Resolved.");

export const relearn = (stream) =>
  confirmed(`Make ${stream} learn afresh?`, "It drops what it knows of its noise, seasons and modes. The chart keeps its history.",
    "Learn afresh", "stream/relearn", { stream }, "It is learning afresh.");

export const forget = (stream) =>
  confirmed(`Forget ${stream}?`, "Its history and the feedback on it are deleted. This cannot be undone.", "Forget", "stream/forget", { stream }, "Forgotten.");
