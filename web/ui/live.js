// What the server is doing now: its health, traffic, disk and streams.
import { get } from "./api.js";
import { Chart, roundUp } from "./chart.js";
import { element, fillBar, keyedList, make, setText } from "./dom.js";
import * as format from "./format.js";

const WINDOW_SECONDS = 120, SMOOTHED_SECONDS = 4, STREAMS_SHOWN = 8, AHEAD_FULL_SECONDS = 60;

/** @type {Sample[]} */
let samples = [];

const showFaults = keyedList(element("faults"), String, (/** @type {string} */ text) => ({ node: make("li", "", text) }));

/**
 * @param {string} text
 * @param {"good" | "warn" | "bad"} tone
 */
export function showHealth(text, tone) {
  setText("health", text);
  element("health").className = `pill ${tone}`;
}

/** @param {Status} status */
function showCondition(status) {
  const faults = [
    status.disk_fault && `Nothing is being stored: ${status.disk_fault}`,
    status.settings_fault && `Changes made here will not outlast a restart: ${status.settings_fault}`,
    ...status.origins.map(({ name, failing }) => failing ? `Requests to the origin “${name}” are failing.` : ""),
  ].filter(Boolean);
  showFaults(faults);
  if (faults.length) showHealth("Needs attention", "bad");
  else if (samples.some((sample) => sample.late_deliveries)) showHealth("Running late", "warn");
  else showHealth("Running well", "good");
  setText("about", `${status.version} · up ${format.span(status.uptime)}`);
}

/**
 * @param {string} id
 * @param {string} description
 * @param {number} peak
 */
function trafficChart(id, description, peak) {
  const to = samples.at(-1)?.time ?? 0, from = to - WINDOW_SECONDS;
  const chart = new Chart(element(id), { description, from, to, top: roundUp(peak), label: format.rate });
  chart.ticks([[from, "2 min ago"], [to, "now"]]);
  return chart;
}

/**
 * Each point is the mean of a few seconds, since players read in bursts.
 * @param {(sample: Sample) => number} valueOf
 * @returns {import("./chart.js").Point[]}
 */
const series = (valueOf) => samples.map(({ time }, index) => {
  const lately = samples.slice(Math.max(0, index + 1 - SMOOTHED_SECONDS), index + 1);
  return [time, lately.reduce((sum, sample) => sum + valueOf(sample), 0) / lately.length];
});

/** @param {Status} status */
function showDraw({ settings: { cutoff, link } }) {
  const drawn = series((sample) => sample.origin_rate), now = drawn.at(-1)?.[1] ?? 0;
  setText("draw", format.rate(now));
  setText("draw-note", link ? `${format.percent(now / link)} of the ${format.rate(link)} link`
    : `No link cap; ${format.rate(cutoff)} for each staged stream`);
  const chart = trafficChart("draw-chart", "The rate drawn from the origin in the last two minutes",
    link || Math.max(cutoff * 1.1, ...drawn.map(([, rate]) => rate)));
  chart.fill(drawn, "wash origin");
  chart.line(drawn, "origin");
  chart.level(cutoff, "cutoff");
  chart.level(link, "link", "end");
}

/** @param {Status} status */
function showSent({ counters: { bytes_from_cache, bytes_from_origin }, settings }) {
  setText("sent", format.size(bytes_from_cache + bytes_from_origin));
  element("sent-legend").replaceChildren(
    make("span", "key staged", `${format.size(bytes_from_cache)} from cache`),
    make("span", "key origin", `${format.size(bytes_from_origin)} from origin`));
  const all = series((sample) => sample.from_cache_rate + sample.from_origin_rate);
  const chart = trafficChart("sent-chart", "The rate sent to players in the last two minutes",
    Math.max(settings.cutoff, ...all.map(([, rate]) => rate)));
  chart.fill(all, "area staged");
  chart.fill(series((sample) => sample.from_origin_rate), "area origin");
}

/** @param {Status} status */
function showDisk({ disk_bytes, usage: { header, staged, spare }, settings }) {
  setText("disk", format.size(disk_bytes));
  setText("disk-size", `of ${format.size(settings.cache_size)}`);
  const grades = { header, staged, spare };
  fillBar(element("disk-bar"), grades, settings.cache_size);
  for (const [grade, bytes] of Object.entries(grades)) setText(`disk-${grade}`, format.size(bytes));
}

/** @param {Stream} first */
function streamRow(first) {
  const facts = make("p", "quiet"), ahead = make("span", ""), bar = make("div", "bar");
  return {
    node: make("li", "", make("div", "", make("span", "name", format.name(first.path)), facts), make("div", "meter", ahead, bar)),
    /** @param {Stream} stream */
    update(stream) {
      setText(facts, `${stream.client} · sent up to ${format.clock(stream.time)} · drawing ${format.rate(stream.rate)}`);
      setText(ahead, stream.ahead > 0 ? `${format.span(stream.ahead)} ready ahead`
        : stream.waiting ? "Taking bytes as they come" : "Sending");
      ahead.className = "quiet";
      fillBar(bar, { staged: stream.ahead }, AHEAD_FULL_SECONDS);
    },
  };
}

const showStreamRows = keyedList(element("streams"), (stream) => `${stream.client} ${stream.path}`, streamRow);

/**
 * @param {Status} status
 * @param {{ total: number, streams: Stream[] }} reply
 */
function showStreams(status, { total, streams }) {
  if (total > STREAMS_SHOWN) streams.sort((a, b) => a.ahead - b.ahead);
  showStreamRows(streams.slice(0, STREAMS_SHOWN));
  setText("streams-note", total === 0 ? "No video is being sent just now."
    : total > STREAMS_SHOWN ? `${format.count(total)} streams; those with the least in hand are shown.` : "");
  const late = status.counters.late_deliveries, lately = samples.some((sample) => sample.late_deliveries);
  setText("late", `${late ? format.plural(late, "late delivery", "late deliveries") : "No late deliveries"}${
    lately ? ": the origin gives less than the cutoff, so try a lower one" : ""}`);
  element("late").classList.toggle("warn", lately);
}

/** @param {Status} status */
export async function refresh(status) {
  const [history, streams] = await Promise.all([get("history", { since: samples.at(-1)?.time ?? 0 }), get("streams")]);
  samples.push(...history.samples);
  const latest = samples.at(-1)?.time ?? 0;
  samples = samples.filter((sample) => sample.time >= latest - WINDOW_SECONDS);
  showCondition(status);
  showDraw(status);
  showSent(status);
  showDisk(status);
  showStreams(status, streams);
}
