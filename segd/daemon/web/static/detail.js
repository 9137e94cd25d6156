// One stream: its status, its chart and its cuts.

import { get, latestOnly, unlessGone } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, el, setText, showList } from "./dom.js";
import { ago, count, cutLink, gist, isUnnamed, moment, number, sign } from "./format.js";

const MOST_FIELDS = 12;
const COMPARED_FIELDS = 3;

export function streamDetail(view, refreshNow) {
  const chosenFields = new Map();

  function fieldChip({ stream, field, shown }) {
    const pressed = shown.includes(field);
    const onclick = () => {
      const fields = pressed ? shown.filter((other) => other !== field) : [...shown, field];
      chosenFields.set(view.cut ?? stream, fields.slice(-MOST_FIELDS));
      refreshNow();
    };
    return el("button", { type: "button", "aria-pressed": pressed, onclick }, field);
  }

  return latestOnly(async (stale) => {
    const linked = view.cut && (await get(`cuts/${encodeURIComponent(view.cut)}`).catch(unlessGone))?.cut;
    const name = view.cut ? linked?.stream : (view.stream ??= view.first);
    // A cut's link opens on the fields that changed.
    const wanted = chosenFields.get(view.cut ?? name) ?? linked?.fields.slice(0, MOST_FIELDS) ?? [];
    const query = [["name", name], ...wanted.map((field) => ["field", field])];
    const stream = name && (await get("chart", query).catch(unlessGone));
    if (stale()) return;

    view.stream = name;
    document.title = stream ? `${name} · segd` : "segd";
    byId("welcome").hidden = Boolean(name || view.cut);
    byId("stream").hidden = byId("window").hidden = !stream;
    byId("missing").hidden = Boolean(stream) || !byId("welcome").hidden;
    setText(byId("missing"), name
      ? `There is no stream named “${name}”. Idle streams expire.`
      : "This cut is not in the log. It may be older than the daemon keeps.");

    showList(byId("linked"), linked ? [{ ...linked, open: true }] : [], card);
    showList(byId("cuts"), (stream?.cuts ?? []).filter((cut) => cut.id !== view.cut).reverse(), card);
    if (!stream) return;

    showHeading(stream, linked);
    const shown = stream.panels.map((panel) => panel.field);
    const choices = stream.fields.length > 1 ? stream.fields : [];
    showList(byId("fields"), choices.map((field) => ({ stream: name, field, shown })), fieldChip);
    await drawChart(stream, view.cut);
  });
}

function showHeading(stream, linked) {
  setText(byId("name"), stream.stream);
  setText(byId("status"), stream.status);
  byId("status").className = `state ${stream.status}`;
  setText(byId("why"), stream.why);
  const dropped = Object.entries(stream.dropped).filter(([, n]) => n);
  setText(byId("facts"), [
    `${count(stream.points)} ${stream.points === 1 ? "point" : "points"}`,
    `last arrived ${ago(stream.arrived)}`,
    ...dropped.map(([reason, n]) => `${count(n)} skipped as ${reason}`),
    ...(stream.clock ? [stream.clock] : []),
  ].join(" · "));
  const gone = linked && linked.state !== "retracted" && !stream.cuts.some(({ id, x }) => id === linked.id && x !== null);
  setText(byId("hint"), gone ? "This cut is older than the points still held" : "Drag to zoom, double-click to reset");
  byId("hint").classList.toggle("gone", Boolean(gone));
}

const unbroken = (text) => (text.length > 24 ? text : text.replaceAll(" ", "\u00a0"));

function card(cut) {
  const facts = [moment(cut.t), `point ${count(cut.index)}`, cut.kind, `confidence ${cut.confidence.toFixed(2)}`];
  const compared = cut.fields.slice(0, COMPARED_FIELDS);
  if (cut.open && cut.votes.length) facts.push(`found by ${cut.votes.join(", ")}`);
  return el("article", { class: `cut ${cut.state}`, "data-cut": cut.id },
    el("a", { href: cutLink(cut.id), title: "The link to this cut" },
      sign(cut),
      el("strong", {}, gist(cut.stream, cut.summary)),
      el("span", { class: `state ${cut.state}` }, cut.state),
      el("span", { class: "facts" }, facts.map(unbroken).join(" · "))),
    cut.open ? el("div", { class: "tables" }, ...compared.map((field) => comparison(cut, field))) : null);
}

function comparison({ fields, before, after }, field) {
  const [was, is] = [measures(before[field]), measures(after[field])];
  const names = [...new Set(["points", ...was.keys(), ...is.keys()])];
  const row = (tag, ...texts) => el("tr", {}, ...texts.map((text) => el(tag, {}, text)));
  return el("table", {},
    row("th", isUnnamed(fields) ? "" : field, ...names),
    row("td", "before", ...names.map((name) => was.get(name) ?? "–")),
    row("td", "after", ...names.map((name) => is.get(name) ?? "–")));
}

function measures({ n, shares = {}, ...numbers } = {}) {
  return new Map([
    ...Object.entries(numbers).map(([name, x]) => [name, number(x)]),
    ...Object.entries(shares).map(([category, share]) => [`“${category}”`, `${(100 * share).toFixed(0)}%`]),
    ["points", number(n)],
  ]);
}
