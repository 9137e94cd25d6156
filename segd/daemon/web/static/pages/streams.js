// The streams. The daemon searches, groups and pages them, so the page holds one screenful of any number.

import { amended, link } from "../address.js";
import { get } from "../api.js";
import { el } from "../dom.js";
import { labelFilter } from "../filter.js";
import { age, count, counted, gist, literally, nothing, pairs, section, state } from "../format.js";

const PAGE = 100;
const STATUSES = ["changing", "steady", "warming", "behind", "frozen", "unexamined", "stale", "losing", "failing"];

export const title = () => "Streams";

export const load = ({ q, status, label, group, offset }) => get("streams", { q, status, label, group, offset, limit: group ? 0 : PAGE });

export function render({ streams, total, statuses, label_names, groups, group_count }, view) {
  const choice = (name, value, text) =>
    el("a", { key: value, class: `chip${view[name] === value ? " on" : ""}`, href: amended({ [name]: view[name] === value ? null : value, offset: null }) }, text);
  const isNarrowed = view.q || view.status || view.label.length;
  return section("streams", counted(total, "stream"), labelFilter(view, label_names),
    el("div", { key: "choices", class: "choices" },
      el("div", { id: "statuses", class: "chips" },
        STATUSES.filter((name) => statuses[name] || name === view.status).map((name) => choice("status", name, state(name, `${name} ${count(statuses[name] ?? 0)}`)))),
      label_names.length > 0 && el("div", { id: "grouping", class: "chips" }, "Group by", label_names.map((name) => choice("group", name, name)))),
    el("div", { id: "stream-list", key: "list", class: "card" },
      groups ? groups.map((group) => groupRow(group, view)) : streams.map(row),
      !total && nothing(isNarrowed ? "No stream matches." : "No streams yet."),
      group_count > groups?.length && nothing(`And ${counted(group_count - groups.length, "more group")}.`)),
    !groups && pager(Number(view.offset ?? 0), total));
}

function row({ stream, status, why, labels, learning, last_change: change }) {
  const isNews = status === "steady" && change;
  const line = isNews ? gist(stream, change.summary) : status === "steady" ? `no change${learning?.period === 86400 ? "; still learning its day" : ""}` : why;
  return el("a", { key: stream, class: "row", href: link({ stream }) },
    el("span", { class: `state ${status}`, title: status, role: "img", "aria-label": status }),
    el("span", { class: "name" }, el("bdi", {}, stream), el("small", {}, pairs(labels).filter((pair) => !stream.includes(pair.replace("=", '="'))).join("  "))),
    isNews && age(change.t),
    el("span", { class: "line" }, line));
}

function groupRow({ value, total, statuses }, view) {
  const href = value !== null && amended({ group: null, label: [...view.label, `${view.group}=${literally(value)}`] });
  return el("a", { key: `group ${value}`, class: "row", href },
    el("span", {}),
    el("bdi", { class: "name" }, value ?? `without ${view.group}`),
    el("time", {}, counted(total, "stream")),
    el("span", { class: "line remarks" }, STATUSES.filter((name) => statuses[name]).map((name) => state(name, `${count(statuses[name])} ${name}`))));
}

const pager = (offset, total) =>
  (total > PAGE || offset > 0) && el("div", { id: "pager", key: "pager" },
    el("a", { class: "button", href: offset > 0 && amended({ offset: Math.max(0, offset - PAGE) }) }, "‹ Previous"),
    `${count(Math.min(total, offset + 1))}–${count(Math.min(total, offset + PAGE))} of ${count(total)}`,
    el("a", { class: "button", href: offset + PAGE < total && amended({ offset: offset + PAGE }) }, "Next ›"));
