// Moving about in time. A mouse drags to select, and pans on the axis or with Shift. Fingers pan and pinch.

import { go, redraw, withSelection, withSpan } from "../address.js";
import { byId, el, show } from "../dom.js";

const DRAG_PIXELS = 5;
const WHEEL_REST = 250; // Milliseconds without a turn, after which the address follows.
const NARROWEST = 0.05;
const WIDEST = 20 * 365 * 86400;

// What a gesture that is under way would make of the span and the selection.
export const preview = { span: null, selection: null };

const pointers = new Map();
let grip = null;
let wheelTimer;

export function zoomed([start, stop], factor, share = 0.5) {
  const length = Math.min(WIDEST, Math.max(NARROWEST, (stop - start) * factor));
  const pivot = start + share * (stop - start);
  return [pivot - share * length, pivot + (1 - share) * length];
}

export const panned = (span, share) => span.map((t) => t + share * (span[1] - span[0]));

function settle() {
  const { span, selection } = preview;
  Object.assign(preview, { span: null, selection: null });
  if (span) go(withSpan(span));
  else if (selection) go(withSelection(selection));
  redraw();
}

function hold() {
  const xs = [...pointers.values()];
  return { middle: xs.reduce((a, b) => a + b) / xs.length, apart: Math.max(...xs) - Math.min(...xs) };
}

function drag(event) {
  pointers.set(event.pointerId, event.clientX);
  const { span, box, pans } = grip;
  const { middle, apart } = hold();
  grip.moved ||= Math.abs(middle - grip.middle) + Math.abs(apart - grip.apart) > DRAG_PIXELS;
  if (!grip.moved) return;
  event.currentTarget.setPointerCapture(event.pointerId);
  const [from, to] = [grip.middle, middle].map((x) => (x - box.left) / box.width);
  if (pans) preview.span = panned(zoomed(span, apart && grip.apart ? grip.apart / apart : 1, from), from - to);
  else preview.selection = [from, to].map((share) => span[0] + Math.min(1, Math.max(0, share)) * (span[1] - span[0])).sort((a, b) => a - b);
  redraw();
}

function point(event, span) {
  const [readout, plot, chart] = [byId("readout"), event.target.closest(".plot"), event.currentTarget];
  readout.hidden = !plot?.read || event.target.matches("a");
  const box = chart.querySelector(".axis").getBoundingClientRect();
  const share = (event.clientX - box.left) / box.width;
  document.body.style.setProperty("--cursor", readout.hidden ? "-1%" : `${100 * share}%`);
  if (readout.hidden) return;
  show(readout, plot.read(span[0] + share * (span[1] - span[0])).map((line) => el("div", {}, line)));
  const left = event.clientX + (share > 0.5 ? -readout.offsetWidth - 14 : 14);
  readout.style.translate = `${Math.max(0, left)}px ${event.clientY + 14}px`;
}

function stopPointing() {
  byId("readout").hidden = true;
  document.body.style.removeProperty("--cursor");
}
for (const name of ["hashchange", "scroll"]) addEventListener(name, stopPointing);

function release(event) {
  if (!pointers.delete(event.pointerId)) return;
  if (pointers.size) return void (grip = { ...grip, ...hold(), span: preview.span ?? grip.span });
  if (event.type === "pointercancel") Object.assign(preview, { span: null, selection: null });
  grip = null;
  settle();
}
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release);

// The attributes of a chart that shows this span.
export function gestures(span, { selects = true } = {}) {
  const axisOf = ({ currentTarget }) => currentTarget.querySelector(".axis").getBoundingClientRect();
  return {
    tabindex: 0,
    onpointerdown(event) {
      if (event.button || !event.target.closest(".plot, .axis") || event.target.closest("a")) return;
      pointers.set(event.pointerId, event.clientX);
      const pans = !selects || event.pointerType === "touch" || event.shiftKey || Boolean(event.target.closest(".axis"));
      grip = { span: preview.span ?? span, box: axisOf(event), pans, ...hold() };
      point(event, span);
    },
    onpointermove: (event) => (pointers.has(event.pointerId) ? (stopPointing(), drag(event)) : point(event, span)),
    onpointerleave: ({ pointerType }) => pointerType === "touch" || stopPointing(),
    ondblclick: () => go(withSpan(null)),
    onwheel(event) {
      const [zooms, box] = [event.ctrlKey || event.metaKey, axisOf(event)];
      if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
      event.preventDefault();
      const factor = Math.exp(Math.min(0.4, Math.max(-0.4, event.deltaY / 100)));
      preview.span = zooms ? zoomed(span, factor, (event.clientX - box.left) / box.width) : panned(span, event.deltaX / box.width);
      clearTimeout(wheelTimer);
      wheelTimer = setTimeout(settle, WHEEL_REST);
      redraw();
    },
    onkeydown(event) {
      const moved = { ArrowLeft: panned(span, -0.25), ArrowRight: panned(span, 0.25), "+": zoomed(span, 0.5), "-": zoomed(span, 2) }[event.key];
      if (moved && !(event.altKey || event.ctrlKey || event.metaKey)) go(withSpan(moved));
    },
  };
}
