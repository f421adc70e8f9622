// Space that is booked, shown while reservations are on or there are any.
import { get, refusalOf, send } from "./api.js";
import { button, confirmed, element, elementOf, fillBar, keyedList, linesOf, make, setText, toast } from "./dom.js";
import * as format from "./format.js";

const OVER_SHOWN = 2;
const PILLS = { booked: ["Booked", ""], active: ["Active", "good"], ended: ["Ended", ""], cancelled: ["Cancelled", ""] };

/** @param {string} name */
const field = (name) => elementOf(`reserve-${name}`, HTMLInputElement);
const paths = elementOf("reserve-paths", HTMLTextAreaElement);

/** @param {Reservation} reservation */
const isOver = ({ state }) => state === "ended" || state === "cancelled";

/** @param {Reservation} reservation */
function progress(reservation) {
  const { ready, total, used_bytes, bytes } = reservation;
  if (isOver(reservation) || !total) return `A quota of ${format.size(bytes)}`;
  return `${format.count(ready)} of ${format.count(total)} ready · ${format.size(used_bytes)} of ${format.size(bytes)}`;
}

/** @param {string} id */
async function explainFailures(id) {
  /** @type {Reservation} */
  const { paths: all = [] } = await get(`reservations/${id}`);
  return all.filter(({ state }) => state === "failed" || state === "no_room").slice(0, 3)
    .map(({ path, error }) => `${format.name(path)}: ${error || "it does not fit the quota"}`).join("; ");
}

/** @param {Reservation} first */
function reservationRow({ id }) {
  const name = make("span", "name"), facts = make("p", "quiet"), failures = make("p", "quiet bad");
  const pill = make("span", "pill"), bar = make("div", "bar"), amounts = make("p", "quiet");
  const cancel = button("Cancel", "plain", async () => {
    if (await confirmed("End this reservation, and remove its titles from the cache?", "End it")) {
      toast(await refusalOf(() => send("DELETE", `reservations/${id}`, undefined)) || "The reservation is cancelled.");
    }
  });
  return {
    node: make("li", "", make("div", "", name, facts, failures), pill, make("div", "meter", bar, amounts), cancel),
    /** @param {Reservation} reservation */
    update(reservation) {
      const { first_path, total, profile, owner, begin, end, state, held_bytes, used_bytes, bytes } = reservation;
      setText(name, profile || (total ? format.firstOf(first_path, total) : "No titles"));
      setText(facts, `${id.slice(0, 8)} · ${owner} · ${format.moment(begin)} to ${format.moment(end)}`);
      setText(pill, PILLS[state][0]);
      pill.className = `pill ${PILLS[state][1]}`;
      setText(amounts, progress(reservation));
      fillBar(bar, isOver(reservation) ? {} : { staged: held_bytes, missing: used_bytes - held_bytes }, bytes);
      cancel.hidden = isOver(reservation);
      if (reservation.failed) refusalOf(async () => setText(failures, await explainFailures(id)));
      else setText(failures, "");
    },
  };
}

const showRows = keyedList(element("reservations"), ({ id }) => id, reservationRow);

element("reserve-form").onsubmit = async (event) => {
  event.preventDefault();
  /** @param {string} name */
  const time = (name) => field(name).value ? new Date(field(name).value).getTime() / 1000 : undefined;
  const refusal = await refusalOf(() => send("POST", "reservations", {
    bytes: field("size").value.trim(), begin: time("begin"), end: time("end"), whole: field("whole").checked,
    paths: linesOf(paths),
  }));
  setText("reserve-error", refusal && `Nothing was booked. ${refusal}`);
  if (!refusal) paths.value = "";
};

export async function refresh() {
  /** @type {{ max_bytes: number, booked_bytes: number, reservations: Reservation[] }} */
  const { max_bytes, booked_bytes, reservations } = await get("reservations");
  const live = reservations.filter((reservation) => !isOver(reservation));
  element("reserving").hidden = !max_bytes && !live.length;
  setText("reserving-note", max_bytes
    ? `${format.size(booked_bytes)} of ${format.size(max_bytes)} is booked now. Reserved titles are fetched in time and never evicted.`
    : "Reservations are off, so these protect nothing. The setting reserve-max turns them on.");
  showRows([...live, ...reservations.filter(isOver).sort((a, b) => b.end - a.end).slice(0, OVER_SHOWN)]);
}
