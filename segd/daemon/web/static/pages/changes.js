// What changed in any span, over all streams, the most surprising first.

import { selectionIn, spanIn } from "../address.js";
import { get } from "../api.js";
import { changeList, lineupFrame, loadChanges, whatElse } from "../chart/lineup.js";
import { el } from "../dom.js";
import { labelFilter } from "../filter.js";
import { cutRow, nothing, section } from "../format.js";
import { lately } from "./incidents.js";

export const title = () => "Changes";

export async function load(view) {
  const { cuts } = await get("cuts", { label: view.label, limit: 100 });
  const [span, selection] = [spanIn(view) ?? lately(view, cuts), selectionIn(view)];
  const [ranked, changes] = await Promise.all([loadChanges(view, span, span), selection && loadChanges(view, selection, span)]);
  return { cuts, span, ranked, changes };
}

export function render({ cuts, span, ranked, changes }, view) {
  const frame = lineupFrame(view, span);
  return [
    section("ranked", "What changed, the most surprising first", labelFilter(view), el("div", { class: "card" },
      frame.toolbar(["1h", "1d", "1w", "5w"], { asks: false }),
      ranked.entries.length ? changeList(frame, ranked) : nothing("No stream has a cut in this span."))),
    whatElse(view, frame.span, changes),
    section("cuts", "Latest cuts", null, el("div", { class: "card" }, cuts.length ? cuts.map(cutRow) : nothing("No change has been confirmed yet."))),
  ];
}
