// The cutoff: a field and a slider, and the curve that says what each value would do.
import { get, refusalOf, send } from "./api.js";
import { Chart, roundUp } from "./chart.js";
import { element, elementOf, setAvailable, setText, toast } from "./dom.js";
import * as format from "./format.js";

const RIGHT_MARGIN = 40;
/** The slider's stops until the server has a curve. */
const USUAL_CUTOFFS = [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 40].map((mega) => mega * 1e6);

const field = elementOf("cutoff", HTMLInputElement), slider = elementOf("cutoff-slider", HTMLInputElement);

/** @type {Status | undefined} */
let status;
/** @type {Curve | null} */
let curve = null;
/** The slider's stops, which are also the chart's horizontal axis. */
let stops = USUAL_CUTOFFS;
let edited = false;

/** The field in bits a second; NaN unless it is a plain number. "1,000" is too ambiguous to be one. */
function typedCutoff() {
  const text = field.value.trim().replace(/,(\d{1,2})$/, ".$1");
  return /^(\d+\.?\d*|\.\d+)$/.test(text) ? Math.round(Number(text) * 1e6) : NaN;
}

/**
 * Where a cutoff lies among rising ones, as an index with a fraction.
 * @param {number[]} cutoffs
 * @param {number} cutoff
 */
function placeOf(cutoffs, cutoff) {
  const above = cutoffs.findIndex((other) => other >= cutoff);
  if (above <= 0) return above === 0 ? 0 : cutoffs.length - 1;
  return above - (cutoffs[above] - cutoff) / (cutoffs[above] - cutoffs[above - 1]);
}

/**
 * @param {CurvePoint[]} points
 * @param {number} cutoff
 */
function estimate(points, cutoff) {
  const place = placeOf(points.map((point) => point.cutoff), cutoff);
  const below = points[Math.floor(place)], above = points[Math.ceil(place)];
  return { bytes: below.bytes + (above.bytes - below.bytes) * (place % 1), safe: below.titles_safe };
}

/**
 * The stretch of the curve where it falls, widened to take in the cutoff in force, which is a stop too.
 * @param {CurvePoint[]} points
 * @param {number} cutoff
 */
function chooseStops(points, cutoff) {
  const cutoffs = points.map((point) => point.cutoff), place = placeOf(cutoffs, cutoff);
  const most = points[0].bytes, least = points[points.length - 1].bytes;
  /** @param {number} share */
  const fallenTo = (share) => most === least ? place : points.findIndex((point) => point.bytes <= least + (most - least) * share);
  const first = Math.max(0, Math.floor(Math.min(fallenTo(0.85), place - 6))), last = Math.ceil(Math.max(fallenTo(0.01), place + 6));
  return [...new Set([...cutoffs.slice(first, last + 1), cutoff])].sort((a, b) => a - b);
}

/**
 * @param {Curve} curve
 * @param {Status["settings"]} settings
 * @param {number} wanted
 */
function drawCurve({ points, titles }, settings, wanted) {
  const shown = stops.map((cutoff) => ({ cutoff, ...estimate(points, cutoff) })), most = Math.max(shown[0].bytes, 1024);
  const top = roundUp(settings.cache_size < 2 * most ? Math.max(most, settings.cache_size) : most, 1024);
  const chart = new Chart(element("curve"), {
    description: "The disk that the known titles need, and how many are free of stalls, at each cutoff",
    from: 0, to: shown.length - 1, top, label: format.size, rightMargin: RIGHT_MARGIN,
  });
  chart.ticks(shown.flatMap(({ cutoff }, index) => /^[125]0*$/.test(String(cutoff)) ? [[index, format.rate(cutoff)]] : []));
  /** @type {import("./chart.js").Point[]} */
  const disk = shown.map((point, index) => [index, point.bytes]);
  chart.fill(disk, "wash staged");
  chart.line(disk, "staged");
  chart.line(shown.map((point, index) => [index, top * point.safe / titles]), "safe");
  for (const share of [0, 0.5, 1]) chart.text(chart.right + 6, chart.y(top * share) + 4, format.percent(share), "start", "safe");
  chart.level(settings.cache_size, "cache size", "end");
  chart.upright(placeOf(stops, settings.cutoff), "rule", "now");
  if (!(wanted > 0)) return;
  const place = placeOf(stops, wanted), { bytes, safe } = estimate(points, wanted);
  chart.upright(place, "cursor");
  chart.dot([place, bytes], "staged");
  chart.dot([place, top * safe / titles], "safe");
}

/**
 * @param {Curve} curve
 * @param {Status["settings"]} settings
 * @param {number} wanted
 */
function explain({ points, titles, sampled, total_bytes }, settings, wanted) {
  const change = wanted > 0 ? estimate(points, wanted).bytes - estimate(points, settings.cutoff).bytes : 0;
  return [
    change && `That is ${format.size(Math.abs(change))} ${change < 0 ? "less" : "more"} than now.`,
    `Kept whole, the ${format.plural(titles, "known title")} would take ${format.size(total_bytes)}.`,
    sampled < titles && `Estimated from ${format.count(sampled)} of them.`,
    settings.staging === "none" && "With staging set to none, the cutoff changes nothing.",
    settings.link && wanted > 0 && `The link has room for ${format.plural(Math.floor(settings.link / wanted), "stream")} at this cutoff.`,
  ].filter(Boolean).join(" ");
}

function show() {
  if (!status) return;
  const { settings } = status;
  if (!edited) field.value = String(settings.cutoff / 1e6);
  const wanted = typedCutoff(), known = curve?.points.length ? curve : null;
  stops = known ? chooseStops(known.points, settings.cutoff) : USUAL_CUTOFFS;
  slider.max = String(stops.length - 1);
  if (wanted > 0) slider.value = String(Math.round(placeOf(stops, wanted)));
  slider.setAttribute("aria-valuetext", format.rate(wanted || settings.cutoff));
  setAvailable("cutoff-apply", edited);
  setAvailable("cutoff-undo", edited);

  const outcome = known && wanted > 0 && estimate(known.points, wanted);
  setText("cutoff-disk", outcome ? format.size(outcome.bytes) : "–");
  setText("cutoff-safe", outcome ? `${format.count(outcome.safe)} of ${format.count(known.titles)}` : "–");
  setText("cutoff-note", known ? explain(known, settings, wanted)
    : curve ? "Play or stage a title, and a curve will show the disk needed at each cutoff." : "Working out the curve…");
  element("curve").hidden = !known;
  if (known) drawCurve(known, settings, wanted);
}

/** @param {string} refusal */
function showRefusal(refusal) {
  setText("cutoff-error", refusal && `Nothing was changed. ${refusal}`);
  field.setAttribute("aria-invalid", String(Boolean(refusal)));
}

/** @param {boolean} isEdited */
function setEdited(isEdited) {
  edited = isEdited;
  showRefusal("");
  show();
}

async function apply() {
  const cutoff = typedCutoff();
  const refusal = await refusalOf(async () => {
    const settings = await send("PATCH", "settings", { cutoff: Number.isNaN(cutoff) ? field.value : cutoff });
    if (status) status.settings = settings;
    setEdited(false);
    toast(`The cutoff is now ${format.rate(settings.cutoff)}.`);
  });
  showRefusal(refusal);
}

field.oninput = () => setEdited(true);
slider.oninput = () => {
  field.value = String(stops[Number(slider.value)] / 1e6);
  setEdited(true);
};
element("cutoff-undo").onclick = () => setEdited(false);
element("cutoff-form").onsubmit = (event) => {
  event.preventDefault();
  if (edited) apply();
};

/** @param {Status} latest */
export function showStatus(latest) {
  status = latest;
  const { replan_done: done, replan_total: total } = status;
  element("replan").hidden = total === 0;
  Object.assign(elementOf("replan-bar", HTMLProgressElement), { max: total || 1, value: done, hidden: done >= total });
  setText("replan-text", done < total ? `Planning again: ${format.count(done)} of ${format.plural(total, "title")}`
    : `${format.plural(total, "title")} planned again since the latest change.`);
  element("replan-text").className = done < total ? "" : "quiet";
  show();
}

export async function refresh() {
  /** @type {SlowReport<Curve>} */
  const report = await get("curve");
  curve = report.result;
  show();
}
