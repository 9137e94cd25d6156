// The list of streams. The daemon searches and pages it, so the page holds one screenful of any number.

import { get, latestOnly } from "./api.js";
import { byId, el, setText, showList } from "./dom.js";
import { age, count, gist, streamLink } from "./format.js";

const PAGE = 100;
const STATUSES = ["changing", "steady", "warming", "behind", "frozen", "unexamined", "stale", "losing", "failing"];

export function streamList(view, refreshNow) {
  let status = "";
  let offset = 0;

  function go(newStatus, newOffset) {
    [status, offset] = [newStatus, newOffset];
    byId("stream-list").parentElement.scrollTop = 0;
    refreshNow();
  }

  byId("search").oninput = () => go(status, 0);
  byId("search").onkeydown = ({ key }) => {
    if (key === "Enter") byId("stream-list").firstChild?.click();
  };
  byId("previous").onclick = () => go(status, Math.max(0, offset - PAGE));
  byId("next").onclick = () => go(status, offset + PAGE);

  const chip = ({ name, n, pressed }) =>
    el("button", { type: "button", "aria-pressed": pressed, onclick: () => go(pressed ? "" : name, 0) },
      el("span", { class: `state ${name}` }, `${name} ${count(n)}`));

  return latestOnly(async (stale) => {
    const q = byId("search").value;
    const { streams, total, statuses } = await get("streams", { q, status, offset, limit: PAGE });
    if (stale()) return;
    if (offset && offset >= total) return go(status, 0);
    view.first = streams[0]?.stream ?? view.first;

    const chips = STATUSES.map((name) => ({ name, n: statuses[name] ?? 0, pressed: name === status }));
    showList(byId("statuses"), chips.filter(({ n, pressed }) => n || pressed), chip);
    showList(byId("stream-list"), streams.map(summarise), row);
    setText(byId("stream-note"), total ? "" : q || status ? "No stream matches." : "No streams yet.");
    byId("pager").hidden = total <= PAGE;
    byId("previous").disabled = offset === 0;
    byId("next").disabled = offset + PAGE >= total;
    setText(byId("page"), `${count(offset + 1)}–${count(offset + streams.length)} of ${count(total)}`);
  });
}

function summarise({ stream, status, why, last_change: change }) {
  const calm = status === "steady" || status === "changing";
  const news = change ? gist(stream, change.summary) : "no change";
  return { stream, status, t: change?.t ?? null, line: calm ? news : why };
}

function row({ stream, status, t, line }) {
  return el("a", { class: "row", href: streamLink(stream), "data-stream": stream },
    el("span", { class: `state ${status}`, title: status, role: "img", "aria-label": status }),
    el("bdi", { class: "name", title: stream }, stream),
    t === null ? null : age(t),
    el("span", { class: "line brief", title: line }, line));
}
