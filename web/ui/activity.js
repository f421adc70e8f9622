// Staging in the background, and the log of what admins have done.
import { get, refusalOf, send } from "./api.js";
import { button, element, elementOf, fillBar, keyedList, linesOf, make, setText, toast } from "./dom.js";
import * as format from "./format.js";

const ENDED_SHOWN = 3, FAILURES_SHOWN = 3;

const paths = elementOf("stage-paths", HTMLTextAreaElement), hours = elementOf("stage-hours", HTMLInputElement);

/** @param {Batch} batch */
function describe({ state, hours, total, done, failed, cancelled }) {
  return [
    state === "waiting" && `Waiting for ${hours}`,
    `${format.count(done)} of ${format.count(total)} staged`,
    failed && `${format.count(failed)} failed`,
    cancelled && `${format.count(cancelled)} cancelled`,
  ].filter(Boolean).join(" · ");
}

/** @param {Batch} first */
function batchRow({ id, first_path, total }) {
  const name = format.firstOf(first_path, total);
  const facts = make("p", "quiet"), failures = make("p", "quiet bad"), bar = make("div", "bar");
  const cancel = button("Cancel", "plain", async () =>
    toast(await refusalOf(() => send("DELETE", "jobs", undefined, { batch: id })) || "Titles that had not begun are cancelled."));
  return {
    node: make("li", "", make("div", "", make("span", "name", name), facts, failures), bar, cancel),
    /** @param {Batch} batch */
    update(batch) {
      setText(facts, describe(batch));
      setText(failures, batch.failures.slice(0, FAILURES_SHOWN).map(({ path, error }) => `${format.name(path)}: ${error}`).join("; "));
      const lost = (batch.failed + batch.cancelled) / batch.total;
      fillBar(bar, { staged: batch.progress - lost, missing: lost }, 1);
      cancel.hidden = batch.state === "ended";
    },
  };
}

/** @param {Change} change */
function changeRow({ time, who, action, detail }) {
  return { node: make("li", "", `${action} ${detail}`, make("p", "quiet", `${format.moment(time)} · ${who}`)) };
}

const showBatches = keyedList(element("batches"), (batch) => `${batch.id} ${batch.first_path}`, batchRow);
const showChanges = keyedList(element("changes"), (change) => JSON.stringify(change), changeRow);

element("stage-form").onsubmit = async (event) => {
  event.preventDefault();
  const lines = linesOf(paths);
  const what = lines.length === 1 && lines[0].endsWith("/") ? { folder: lines[0] } : { paths: lines };
  const refusal = await refusalOf(() => send("POST", "stage", { ...what, hours: hours.value.trim() }));
  setText("stage-error", refusal && `Nothing was staged. ${refusal}`);
  if (!refusal) paths.value = "";
};

export async function refresh() {
  /** @type {[{ batches: Batch[] }, { changes: Change[] }]} */
  const [{ batches }, { changes }] = await Promise.all([get("jobs"), get("changes")]);
  showBatches(batches.filter((batch, index) => batch.state !== "ended" || index < ENDED_SHOWN));
  showChanges(changes.sort((a, b) => b.time - a.time));
  setText("changes-note", changes.length ? "" : "Nothing has been changed yet.");
}
