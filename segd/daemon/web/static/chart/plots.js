// A stream's timeline, drawn: a plot for each field, and the strips above and below them.

import { link } from "../address.js";
import { el } from "../dom.js";
import { digitsFor, gist, number, picked } from "../format.js";
import { between, moment } from "../time.js";
import { numberTicks } from "./ticks.js";

const SIZE = 1000; // A drawing is this wide and high, and is stretched to fit.
const GAP_STEPS = 6;
const MODE_COLOURS = 7;
const LINE = 13;
const LETTER = 6.5; // Pixels, about.

const drawing = (...paths) =>
  el("svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true }, paths);

const bounded = (x) => Math.min(1e6, Math.max(-1e6, SIZE * x)).toFixed(1);
const nearest = (times, t) => times.reduce((best, each, row) => (Math.abs(each - t) < Math.abs(times[best] - t) ? row : best), 0);

// Runs of rows, parted where the points stop for far longer than those on both sides are apart.
function runs(t, known = () => true) {
  const step = (row) => t[row] - t[row - 1] || 0;
  const found = [[]];
  t.forEach((_, row) => {
    const usual = Math.max(step(row - 2), step(row - 1), step(row + 1), step(row + 2));
    if (!known(row) || (step(row) > GAP_STEPS * usual && step(row) > (t.at(-1) - t[0]) / 50 && usual)) found.push([]);
    if (known(row)) found.at(-1).push(row);
  });
  return found.filter((rows) => rows.length);
}

function range(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = 0.08 * (high - low) || 0.05 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function numbers(frame, { t, mean, min, max, low = [], high = [] }, height) {
  const visible = t.flatMap((each, row) => (frame.holds(each) ? [row] : []));
  const values = visible.flatMap((row) => [min[row], max[row], low[row], high[row]]).filter(Number.isFinite);
  if (!values.length) return {};
  const [bottom, top] = range(values);
  const depth = (y) => (top - y) / (top - bottom);
  const through = (rows, ys) => rows.map((row) => `${bounded(frame.share(t[row]))} ${bounded(depth(ys[row]))}`).join("L");
  const area = (parts, under, over) => parts.map((rows) => `M${through(rows, over)}L${through([...rows].reverse(), under)}Z`).join("");
  const parts = runs(t);
  const dots = visible.length < 60 ? visible : parts.filter((rows) => rows.length === 1).flat();
  const written = (y) => number(y, digitsFor(y, (top - bottom) / 500));
  return {
    parts: [
      drawing(
        el("path", { class: "band", d: area(runs(t, (row) => Number.isFinite(low[row])), low, high) }),
        el("path", { class: "extremes", d: area(parts, min, max) }),
        el("path", { class: "mean", d: parts.map((rows) => `M${through(rows, mean)}`).join("") }),
        el("path", { class: "dots", d: dots.map((row) => `M${through([row], mean)}h0`).join("") })),
      el("div", { class: "layer" }, numberTicks([bottom, top], Math.max(height > 100 ? 6 : 4, height / 42)).filter(({ at }) => depth(at) * height > LINE).map(({ at, text }) =>
        el("span", { class: "level", style: `top:${(100 * depth(at)).toFixed(2)}%` }, text))),
    ],
    read(moment) {
      const row = nearest(t, moment);
      const extremes = min[row] < max[row] ? ` (${written(min[row])} to ${written(max[row])})` : "";
      const band = Number.isFinite(low[row]) ? [`expected ${written(low[row])} to ${written(high[row])}`] : [];
      return [written(mean[row]) + extremes, ...band, frame.name(t[row])];
    },
  };
}

const categoryName = (category) => category ?? "all others";
const categoryColour = (category, position) => `var(--category-${category === null ? "rest" : position})`;

function categories(frame, { t, shares }) {
  if (!t.length) return {};
  const tops = t.map(() => 0);
  const layers = shares.map(({ category, values }, position) => {
    const stairs = values.map((share, bin) => `V${bounded(1 - (tops[bin] += share))}H${bounded(frame.share(t[bin + 1]))}`);
    return el("path", { d: `M${bounded(frame.share(t[0]))} ${SIZE}${stairs.join("")}V${SIZE}Z`, style: `fill:${categoryColour(category, position)}` });
  });
  return {
    parts: drawing(layers.reverse()),
    read(moment) {
      const bin = Math.max(0, t.slice(0, -1).findLastIndex((start) => start <= moment));
      return [...shares.map(({ category, values }) => `${categoryName(category)}: ${(100 * values[bin]).toFixed(0)}%`), frame.name(t[bin])];
    },
  };
}

export const categoryKey = ({ shares = [] }) =>
  shares.map(({ category }, position) =>
    el("bdi", { class: "key swatch", style: `--swatch:${categoryColour(category, position)}` }, categoryName(category)));

// `chosen` is the id of the cut or the silence to stress.
export function plot(frame, timeline, panel, { chosen, height }) {
  const { parts, read } = !panel ? {} : panel.shares ? categories(frame, panel) : numbers(frame, panel, height);
  const cuts = timeline.cuts.filter(({ t, fields }) => frame.holds(t) && fields.includes(panel?.field));
  return frame.plot({ key: `plot ${panel?.field}`, style: `height:${height}px`, read },
    el("div", { class: "layer" },
      timeline.mutes.map(({ start, end }) => frame.box(start, end, { class: "muted" })),
      timeline.silences.map(({ t, end }) => frame.box(t, end ?? Infinity, { class: "silence" }, el("span", {}, "silent")))),
    parts ?? el("p", { class: "empty" }, "No points are kept of this span."),
    el("div", { key: "marks", class: "layer" },
      timeline.notes.filter(({ t }) => frame.holds(t)).map(({ t }) => el("i", { class: "mark note", style: frame.at(t) })),
      cuts.map(({ id, t, state }) => el("i", { class: `mark ${state}${id === chosen ? " chosen" : ""}`, style: frame.at(t) }))));
}

// Notes and mutes by name. Each has the room up to the next one.
export function annotations(frame, { notes, mutes }) {
  const marks = [
    ...notes.filter(({ t }) => frame.holds(t)).map(({ t, text, by }) => ({ t, text, kind: "note", title: `${text}\n${by}, ${moment(t)}` })),
    ...mutes.filter(({ start, end }) => start < frame.span[1] && end > frame.span[0]).map((mute) => ({
      t: Math.max(mute.start, frame.span[0]),
      text: `muted${mute.reason && `: ${mute.reason}`}`,
      kind: "mute",
      title: `${mute.by} muted ${picked(mute)}\n${between(mute.start, mute.end)}`,
    })),
  ].sort((a, b) => a.t - b.t);
  return marks.length > 0 && el("div", { key: "annotations", class: "strip" },
    marks.map(({ t, text, kind, title }, n) => {
      const [before, after] = [marks[n - 1]?.t ?? frame.span[0], marks[n + 1]?.t ?? frame.span[1]];
      const cramped = (frame.share(after) - frame.share(t)) * frame.width < LETTER * text.length;
      const leftwards = cramped && !n && t - before > after - t;
      return frame.box(...(leftwards ? [before, t] : [t, after]), { class: `flag ${kind}${leftwards ? " leftwards" : ""}`, title }, el("bdi", {}, text));
    }));
}

export const handles = (frame, { cuts }, chosen) =>
  el("div", { key: "handles", class: "strip handles" },
    cuts.filter(({ t }) => frame.holds(t)).map(({ id, t, state, stream, summary }) =>
      el("a", { key: id, class: `handle ${state}`, style: frame.at(t), href: link({ cut: id }), title: `${state}: ${gist(stream, summary)}`, "aria-current": id === chosen })));

export function modes(frame, { cuts, about, panels }) {
  const entries = cuts.filter(({ mode, state }) => mode && state !== "provisional");
  const times = panels[0]?.t ?? [];
  if (!entries.length || !times.length) return null;
  // A stream begins in mode 0. The cuts before the span come with it, so one with none began so.
  const stays = [...(entries[0].t > frame.span[0] ? [{ t: times[0], mode: { id: 0 } }] : []), ...entries];
  return el("div", { key: "modes", class: "strip modes" }, stays.map(({ t, mode: { id } }, n) => {
    const name = about?.modes.find((mode) => mode.id === id)?.name ?? `mode ${id}`;
    const [start, stop] = [Math.max(t, times[0]), stays[n + 1]?.t ?? times.at(-1)];
    const fits = (Math.min(1, frame.share(stop)) - Math.max(0, frame.share(start))) * frame.width > LETTER * name.length + 10;
    return frame.box(start, stop, { title: name, style: `--swatch:var(--category-${id % MODE_COLOURS})` }, fits && name);
  }));
}

export const votes = (frame, { lanes }) =>
  Object.entries(lanes).map(([name, times]) =>
    el("div", { key: `lane ${name}`, class: "strip lane", title: `Where ${name} cuts the newest window` },
      el("span", {}, name),
      times.filter(frame.holds).map((t) => el("i", { class: "vote", style: frame.at(t) }))));
