// What the server learns from replaying its own recent plays under other settings.
import { get, refusalOf, send } from "./api.js";
import { element, make, setText, toast } from "./dom.js";
import * as format from "./format.js";

/** @type {[string, (outcome: Outcome) => string][]} */
const ROWS = [
  ["Cutoff", (outcome) => format.rate(outcome.cutoff)],
  ["Staging", (outcome) => outcome.staging],
  ["Policy", (outcome) => outcome.policy],
  ["Plays that stall", (outcome) => format.percent(outcome.stalled_share)],
  ["Time stalled", (outcome) => format.span(outcome.stall_s)],
  ["From the origin", (outcome) => format.size(outcome.origin_bytes)],
];

/**
 * @param {Outcome} current
 * @param {Outcome} advised
 */
async function take(current, { cutoff, staging, policy }) {
  const wishes = { cutoff, staging, ...policy !== current.policy && { policy, policy_opt: "none" } };
  toast(await refusalOf(() => send("PATCH", "settings", wishes)) || "The advised settings are in force.");
}

/**
 * @param {Outcome} current
 * @param {Outcome} advised
 */
function compare(current, advised) {
  element("advice-rows").replaceChildren(...ROWS.map(([label, valueOf]) =>
    make("tr", "", make("th", "", label), make("td", "", valueOf(current)), make("td", "", valueOf(advised)))));
  element("advice-take").onclick = () => take(current, advised);
}

export async function refresh() {
  /** @type {SlowReport<Advice>} */
  const { result: advice } = await get("advice");
  const current = advice?.current, advised = advice?.advised;
  element("advice-table").hidden = element("advice-take").hidden = !advised;
  element("advice").className = current ? "" : "quiet";
  if (!advice || !current) {
    setText("advice", advice ? "After some plays of files (not of HLS or DASH), weir replays them here under other settings, and says which would stall least." : "Replaying recent plays…");
    return setText("advice-note", "");
  }
  setText("advice", advised ? "Other settings would have stalled less."
    : `Keep these settings: none that was tried did clearly better. In the replay ${format.percent(current.stalled_share)} of plays stall.`);
  setText("advice-note", `From ${format.plural(advice.plays, "play")} of ${format.plural(advice.titles, "title")} in ${format.span(advice.span_s)}, ${
    advice.link ? `sharing the ${format.rate(advice.link)} link.` : "each sure of its cutoff. Set the link, and other cutoffs are tried too."}${
    advice.plays_left_out ? ` ${format.count(advice.plays_left_out)} more were of titles with no index.` : ""}`);
  if (advised) compare(current, advised);
}
