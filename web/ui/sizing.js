// Size tuning, shown while it is on.
import { get } from "./api.js";
import { element, fillBar, setText } from "./dom.js";
import * as format from "./format.js";

const PILLS = {
  off: ["", ""], learning: ["Learning", ""], on_target: ["On target", "good"], above_target: ["Above target", "good"],
  below_target: ["Below target", "warn"], out_of_reach: ["Out of reach", "bad"],
};

export async function refresh() {
  /** @type {Sizing} */
  const { state, target, hit_ratio, capacity, used_bytes, max_bytes } = await get("sizing");
  element("sizing").hidden = state === "off";
  setText("sizing-state", PILLS[state][0]);
  element("sizing-state").className = `pill ${PILLS[state][1]}`;
  fillBar(element("sizing-bar"), { staged: used_bytes, rest: capacity - used_bytes }, max_bytes);
  setText("sizing-note", `${format.percent(hit_ratio)} of plays hit, for a target of ${format.percent(target)}. `
    + `The cache may fill ${format.size(capacity)} of ${format.size(max_bytes)}, and uses ${format.size(used_bytes)}.`);
}
