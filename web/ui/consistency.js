// How titles are kept current, shown unless that is left to HTTP's freshness alone.
import { get } from "./api.js";
import { element, setText } from "./dom.js";
import * as format from "./format.js";

/** @param {Consistency} state */
function explain({ mode, channel_up, last_heard, invalidated, parent, children }) {
  const source = parent ? "parent" : "publisher";
  return [
    mode === "validate" && "The origin is asked as each play begins.",
    mode === "push" && (channel_up ? "Titles are served without asking." : `Each play is validated until the ${source} is heard.`),
    mode === "push" && last_heard && `The ${source} was last heard at ${format.moment(last_heard)}, and has invalidated ${format.plural(invalidated, "title")}.`,
    children && `Children have had ${format.plural(children.reports, "report")}, of ${format.plural(children.version, "change")}.`,
  ].filter(Boolean).join(" ");
}

export async function refresh() {
  /** @type {Consistency} */
  const state = await get("consistency");
  const { mode, channel_up, parent, children } = state;
  element("consistency").hidden = mode === "ttl" && !children;
  setText("consistency-state", { ttl: "By freshness", validate: "Validating", push: channel_up ? "Channel up" : "Channel down" }[mode]);
  element("consistency-state").className = `pill ${mode !== "push" ? "" : channel_up ? "good" : "warn"}`;
  setText("consistency-note", explain(state));
  setText("consistency-fault", parent?.fault ? `The parent: ${parent.fault}` : "");
}
