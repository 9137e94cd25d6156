// What all charts share: a span of time, its axis, the selection, and the buttons that move it.

import { amended, go, selectionIn, spanIn, withSelection, withSpan } from "../address.js";
import { button, byId, el } from "../dom.js";
import { count } from "../format.js";
import { between, isDate, moment, zone } from "../time.js";
import { gestures, panned, preview, zoomed } from "./gestures.js";
import { numberTicks, timeTicks } from "./ticks.js";

const TICK_PIXELS = 75;
const percent = (share) => `${(100 * share).toFixed(3)}%`;

export class Frame {
  // `usual` is the span for an address that names none. `narrowed` is the share of the page's width that it has.
  constructor(view, usual, { numbered = false, narrowed = 1 } = {}) {
    const asked = spanIn(view);
    this.span = preview.span ?? (asked && !(numbered && isDate(asked[0])) ? asked : usual);
    this.selection = numbered ? null : preview.selection ?? selectionIn(view);
    Object.assign(this, { view, numbered, width: narrowed * (byId("page").clientWidth - 60) });
    const most = Math.max(3, Math.floor(this.width / TICK_PIXELS));
    this.ticks = (numbered ? numberTicks : timeTicks)(this.span, most).filter(({ at }) => this.holds(at));
  }

  share = (t) => (t - this.span[0]) / (this.span[1] - this.span[0]);
  holds = (t) => t >= this.span[0] && t <= this.span[1];
  at = (t) => `left:${percent(this.share(t))}`;
  name = (t) => (this.numbered ? `point ${count(Math.round(t))}` : moment(t));

  // A box over the part of a stretch of time that is in view, if any is.
  box(start, stop, attributes, ...children) {
    const [left, right] = [Math.max(0, this.share(start)), Math.min(1, this.share(stop))];
    const style = `left:${percent(left)};width:${percent(right - left)};${attributes.style ?? ""}`;
    return left <= right && el(attributes.href ? "a" : "div", { ...attributes, style }, children);
  }

  plot(attributes, ...children) {
    return el("div", { ...attributes, class: `plot ${attributes.class ?? ""}` },
      el("div", { class: "layer" }, this.ticks.map(({ at }) => el("i", { class: "grid", style: this.at(at) }))),
      children,
      this.selection && this.box(...this.selection, { key: "selection", class: "selection" }));
  }

  axis(key = "axis") {
    const inside = this.ticks.filter(({ at }) => Math.abs(this.share(at) - 0.5) < 0.5 - 28 / this.width);
    return el("div", { key, class: "axis" }, inside.map(({ at, text }) => el("span", { style: this.at(at) }, text)));
  }

  chart(attributes, ...children) {
    const label = `Chart of ${this.words()}. The arrow keys pan, and plus and minus zoom.`;
    const handlers = gestures(this.span, { selects: !this.numbered });
    return el("div", { key: "chart", role: "group", "aria-label": label, ...handlers, ...attributes, class: `chart ${attributes.class ?? ""}` },
      children, this.axis());
  }

  words = () => (this.numbered ? `points ${this.span.map((x) => count(Math.round(x))).join(" – ")}` : between(...this.span));

  // `lasts` are the spans that end now, as the address spells them.
  toolbar(lasts = [], { asks = true } = {}) {
    const { span, view, selection } = this;
    const move = (text, title, target) => button(text, () => go(withSpan(target)), { title, "aria-label": title });
    const lasting = (last) => amended({ last, from: null, to: null });
    return el("div", { key: "toolbar", class: "toolbar" },
      el("span", { class: "span", title: isDate(span[0]) && `Times are in ${zone(span[0])}` }, this.words()),
      el("div", { class: "joined" },
        move("‹", "Earlier", panned(span, -0.5)), move("−", "Zoom out", zoomed(span, 3)),
        move("+", "Zoom in", zoomed(span, 1 / 3)), move("›", "Later", panned(span, 0.5))),
      el("div", { class: "joined" },
        lasts.map((last) => el("a", { href: lasting(last), "aria-current": view.last === last }, last)),
        el("a", { href: lasting(null), "aria-current": !view.last && !spanIn(view) }, "auto")),
      asks && !this.numbered && button("What else changed here?", () => go(withSelection(selection ?? span)), { class: "ask" }));
  }
}
