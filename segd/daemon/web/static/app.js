// Ties it together. The address picks a page; a page loads its data, and is drawn from that and the address.

import { address, amended, go, link } from "./address.js";
import { get, unlessGone } from "./api.js";
import { byId, el, show } from "./dom.js";
import { nothing } from "./format.js";
import { latestStatus, refreshHealth, showDisconnected } from "./health.js";
import * as actions from "./pages/actions.js";
import * as changes from "./pages/changes.js";
import * as incident from "./pages/incident.js";
import * as incidents from "./pages/incidents.js";
import * as stream from "./pages/stream.js";
import * as streams from "./pages/streams.js";
import { switchZone, zone } from "./time.js";

const TABS = { incidents, streams, changes, actions };

let shown = null; // The page, its subject and its data.
let loads = 0;
let pressed = false;

function route(view) {
  if (view.incident) return { page: incident, tab: "incidents", subject: `incident ${view.incident}` };
  if (view.cut || view.stream) return { page: stream, tab: "streams", subject: `${view.cut} ${view.stream}` };
  const tab = Object.hasOwn(TABS, view.view) ? view.view : "stream" in view ? "streams" : "incidents";
  return { page: TABS[tab], tab, subject: tab };
}

async function load() {
  const [view, mine] = [address(), ++loads];
  const { page, subject } = route(view);
  let answer;
  try {
    answer = { data: await page.load(view) };
  } catch (error) {
    if (error.status !== 400) return showDisconnected(error);
    answer = { refusal: error.message };
  }
  // What is under a finger must not move before the click.
  if (mine !== loads || (pressed && subject === shown?.subject)) return;
  if (subject !== shown?.subject) scrollTo(0, 0);
  const isNewQuestion = subject === shown?.subject && view.since && view.since !== shown.since;
  shown = { page, subject, since: view.since, ...answer };
  draw();
  if (isNewQuestion) byId("what-else")?.querySelector(".member, .nothing").scrollIntoView({ behavior: "smooth", block: "nearest" });
}

function draw() {
  const view = address();
  const { tab, subject } = route(view);
  const open = latestStatus()?.incidents;
  show(byId("zone"), zone());
  show(byId("tabs"), Object.entries(TABS).map(([name, page]) =>
    el("a", { href: link({ view: name === "incidents" ? null : name, label: view.label }), "aria-current": name === tab },
      page.title(), name === "incidents" && open > 0 && el("b", {}, open))));
  byId("page").ariaBusy = subject !== shown?.subject;
  if (subject !== shown?.subject) return;
  const { page, data, refusal } = shown;
  document.title = `${open ? `(${open}) ` : ""}${refusal ? "" : `${page.title(data)} · `}segd`;
  show(byId("page"), el("div", { key: subject }, refusal ? nothing(`This address is wrong: ${refusal}.`) : page.render(data, view)));
}

async function poll() {
  const started = performance.now();
  try {
    if (!document.hidden) await Promise.all([refreshHealth().catch(showDisconnected), load()]);
  } finally {
    // A daemon that is slow to answer is asked less often.
    setTimeout(poll, Math.min(Math.max(1000, 4 * (performance.now() - started)), 5000));
  }
}

function follow() {
  if (document.activeElement !== search || route(address()).page !== streams) search.value = address().q ?? "";
  draw();
  load();
}

const search = byId("search");
search.oninput = () => {
  const replace = route(address()).page === streams;
  go(replace ? amended({ q: search.value, offset: null }) : link({ view: "streams", q: search.value }), { replace });
};
// It asks anew, since the list on the screen may be from before the last key.
search.onkeydown = async ({ key }) => {
  const q = search.value;
  if (key !== "Enter" || !q) return;
  const { label, status } = address();
  const exact = await get("stream", { name: q }).catch(unlessGone);
  const found = exact ?? (await get("streams", { q, label, status, limit: 1 })).streams[0];
  if (!found || search.value !== q) return;
  search.blur();
  go(link({ stream: found.stream }));
};

function useTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.dataset.theme = localStorage.getItem("segd-theme") ?? system;
}

byId("theme").onclick = () => {
  localStorage.setItem("segd-theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  useTheme();
};
byId("zone").onclick = () => (switchZone(), draw());
matchMedia("(prefers-color-scheme: dark)").onchange = useTheme;
addEventListener("hashchange", follow);
addEventListener("reload", load);
for (const name of ["redraw", "resize"]) addEventListener(name, draw);
addEventListener("pointerdown", ({ button }) => (pressed = button === 0), true);
for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (pressed = false));
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  search.select();
});

useTheme();
search.value = address().q ?? "";
draw();
poll();
