// The card of one cut: what it says, its figures, and the two verdicts.

import { judge, undo } from "../answers.js";
import { button, el } from "../dom.js";
import { count, digitsFor, facts, gist, number, sign, state } from "../format.js";
import { ago, duration, moment } from "../time.js";

const SLOPE_UNITS = [["day", 86400], ["h", 3600], ["min", 60], ["s", 1]];
const MOST_CATEGORIES = 8;

export function cutCard({ cut, events, feedback }) {
  const verdict = (name, text) => {
    const isGiven = feedback?.verdict === name;
    return button(text, () => (isGiven ? undo(feedback) : judge(cut, name)), { "aria-pressed": isGiven });
  };
  return el("article", { id: "linked", key: "linked", class: `card cut ${cut.state}` },
    el("div", {},
      el("h2", {}, sign(cut), " ", gist(cut.stream, cut.summary)),
      facts(state(cut.state), moment(cut.t), `point ${count(cut.index)}`,
        cut.surprise !== undefined && `surprise ${cut.surprise.toFixed(1)}`,
        cut.votes.length > 0 && `found by ${cut.votes.join(", ")}`),
      sinceTheAlert(cut, events),
      feedback && facts(`${feedback.by} marked it as ${feedback.verdict} ${ago(feedback.at)}. Press again to undo.`)),
    cut.state !== "retracted" && el("div", { class: "buttons" }, verdict("normal", "This is normal"), verdict("real", "This was real")));
}

function sinceTheAlert(cut, events) {
  const first = events.find(({ type }) => type === "confirmed");
  if (!first || (first.t === cut.t && first.summary === cut.summary)) return null;
  // Only the commonest are listed, so one that is not may have had as much as the least that is.
  const unlisted = (side) => Math.min(1 - Object.values(side).reduce((a, b) => a + b, 0), ...Object.values(side));
  const written = (side, name) =>
    share(side, name) || unlisted(side) < 1e-9 ? `${number(100 * share(side, name), 3)}%` : `≤ ${number(100 * unlisted(side), 2)}%`;
  const shift = cut.t - first.t;
  const what = shift ? `moved it ${duration(Math.abs(shift))} ${shift > 0 ? "later" : "earlier"}` : "refined its figures";
  return el("p", { class: "revision" }, `The alert said “${gist(cut.stream, first.summary)}” at ${moment(first.t)}. More points have since ${what}.`);
}

// `timed` says whether slopes are by the second or by the point.
export function comparison(cut, timed) {
  const pace = (cut.seen_t - cut.t) / Math.max(1, cut.seen_index - cut.index);
  const [unit, seconds] = timed && pace > 0 ? SLOPE_UNITS.find(([, length]) => length <= 100 * pace) ?? SLOPE_UNITS.at(-1) : ["point", 1];
  return el("div", { class: "card tables" }, cut.fields.map((field) => {
    const [before, after] = [cut.before[field], cut.after[field]];
    const columns = after.shares ? shareColumns(before.shares, after.shares) : [
      ...["mean", "median", "sd"].map((name) => [name, ...toldApart(before[name], after[name])]),
      [`slope per ${unit}`, ...[before, after].map(({ slope }) => number(slope * seconds, 2))],
    ];
    const name = cut.fields.length === 1 && field === "value" ? "" : field;
    const all = [[name, "before", "after"], ...columns, ["points", count(before.n), count(after.n)]];
    return el("table", {}, [0, 1, 2].map((row) => el("tr", {}, all.map((cells) => el(row ? "td" : "th", {}, cells[row])))));
  }));
}

// With as many digits as it takes for two numbers that differ to look different, short of a double's own noise.
function toldApart(before, after) {
  const needed = digitsFor(Math.max(Math.abs(before), Math.abs(after)), Math.abs(after - before)) + 1;
  return [before, after].map((x) => number(x, needed > 14 ? 4 : Math.max(4, needed)));
}

function shareColumns(before, after) {
  const share = (side, name) => (Object.hasOwn(side, name) ? side[name] : 0);
  const shift = (name) => Math.abs(share(after, name) - share(before, name));
  return Object.keys({ ...before, ...after }).sort((a, b) => shift(b) - shift(a)).slice(0, MOST_CATEGORIES)
    .map((name) => [`“${name}”`, written(before, name), written(after, name)]);
}
