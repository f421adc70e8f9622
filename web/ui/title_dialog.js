// One title: its state, what can be done with it, and the dialog with its chart and player.
import { get, playerBase, refusalOf, send } from "./api.js";
import { Chart, roundUp } from "./chart.js";
import { button, confirmed, element, elementOf, setText, toast, unload } from "./dom.js";
import * as format from "./format.js";
import { posterOf } from "./posters.js";

/** @type {Record<TitleState, { label: string, tone: string }>} */
export const STATES = {
  staged: { label: "Safe from stalls", tone: "good" },
  partial: { label: "Partly staged", tone: "warn" },
  indexing: { label: "Being indexed", tone: "" },
  plain: { label: "Not indexed", tone: "" },
};

const COLUMN_PIXELS = 6;

const dialog = elementOf("title", HTMLDialogElement), video = elementOf("title-video", HTMLVideoElement);

let base = "", openPath = "", bitrateOf = "";
/** @type {Bitrate | null} */
let bitrate = null;

/** @param {string} path */
export const linkTo = (path) => `#${new URLSearchParams({ title: path })}`;

/** @param {Title} title */
export const heldBytes = ({ held }) => held.header + held.staged + held.spare;

/**
 * @param {HTMLElement} pill
 * @param {Title} title
 */
export function showState(pill, { state }) {
  setText(pill, STATES[state].label);
  pill.className = `pill ${STATES[state].tone}`;
}

/** @param {Title} title */
export function describe({ plan, format: container, size, reason }) {
  if (!plan?.duration_s) return reason || format.size(size);
  return `${container} · ${format.clock(plan.duration_s)} · ${format.rate(8 * size / plan.duration_s)}`;
}

/** @param {string} path */
async function stage(path) {
  toast(await refusalOf(() => send("POST", "stage", { paths: [path] })) || `Staging ${format.name(path)}`);
}

/** @param {string} path */
async function purge(path) {
  if (!await confirmed(`Remove ${format.name(path)} from the cache? It stays at the origin.`, "Purge")) return;
  dialog.close();
  unload(video); // or the player would bring it straight back
  toast(await refusalOf(() => send("POST", "purge", { paths: [path] })) || `Purged ${format.name(path)}`);
}

/** @param {string} path */
async function copyUrl(path) {
  try {
    await navigator.clipboard.writeText(base + path);
    toast(`Copied ${base + path}`);
  } catch {
    prompt("The title's URL", base + path); // a page that came by plain HTTP has no clipboard
  }
}

/**
 * @param {string} path
 * @param {string} classes
 */
export function actionsFor(path, classes) {
  return Object.entries({ "Stage": stage, "Copy URL": copyUrl, "Purge": purge }).map(([label, action]) => {
    const made = button(label, classes, () => action(path));
    made.setAttribute("aria-label", `${label}: ${format.name(path)}`);
    return made;
  });
}

/**
 * Joins neighbouring steps until there are at most so many.
 * @param {Bitrate} bitrate
 * @param {number} most
 */
function coarsen({ steps, step_s }, most) {
  const stride = Math.ceil(steps.length / Math.max(most, 1));
  const joined = Array.from({ length: Math.ceil(steps.length / stride) }, (_, index) =>
    steps.slice(index * stride, (index + 1) * stride).reduce((a, b) =>
      ({ bytes: a.bytes + b.bytes, planned: a.planned + b.planned, staged: a.staged + b.staged, spare: a.spare + b.spare })));
  return { steps: joined, step_s: step_s * stride };
}

/** Each step is a column: what the origin supplies at the bottom, and what is planned on top. */
function drawBitrate() {
  element("title-bitrate").hidden = !bitrate;
  if (!bitrate) return;
  const { steps, step_s } = coarsen(bitrate, element("title-chart").clientWidth / COLUMN_PIXELS);
  const { cutoff } = bitrate, duration = bitrate.duration_s || step_s;
  /** @type {(bytesOf: (step: Step) => number) => import("./chart.js").Point[]} */
  const columns = (bytesOf) => steps.flatMap((step, index) => {
    const start = index * step_s, end = index === steps.length - 1 ? duration : start + step_s;
    return [start, end].map((time) => /** @type {[number, number]} */ ([time, 8 * bytesOf(step) / (end - start)]));
  });
  const all = columns((step) => step.bytes);
  const chart = new Chart(element("title-chart"), {
    description: "The title's bit rate over its play time, with the cutoff and the parts that are held",
    from: 0, to: duration, top: roundUp(Math.max(cutoff, ...all.map(([, rate]) => rate))), label: format.rate,
  });
  chart.fill(all, "area staged");
  chart.fill(columns((step) => step.bytes - step.staged), "area missing");
  chart.fill(columns((step) => step.bytes - step.planned), "area spare");
  chart.fill(columns((step) => step.bytes - step.planned - step.spare), "area rest");
  chart.level(cutoff, `cutoff, ${format.rate(cutoff)}`, "end");
  const tick = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800].find((seconds) => duration / seconds <= 12) ?? 3600;
  chart.ticks(Array.from({ length: Math.ceil(duration / tick) }, (_, index) => [index * tick, format.clock(index * tick)]));
  if (video.currentTime > 0) chart.upright(Math.min(video.currentTime, duration), "cursor");
}

/** @param {Title} title */
async function show(title) {
  const { path, plan } = title;
  showState(element("title-state"), title);
  setText("title-facts", `${describe(title)} · ${format.size(heldBytes(title))} of ${format.size(title.size)} held${
    plan ? `, ${format.size(plan.header_bytes + plan.staged_bytes)} needed` : ""}`);
  posterOf(title, () => path === openPath).then((url) => {
    if (url && path === openPath && video.poster !== url) video.poster = url;
  });
  const facts = JSON.stringify([path, plan, title.held]);
  if (facts !== bitrateOf) {
    const latest = plan && await get("bitrate", { path });
    if (path !== openPath) return;
    [bitrate, bitrateOf] = [latest, facts];
  }
  drawBitrate();
}

/** @param {string} path */
function open(path) {
  [openPath, bitrate, bitrateOf] = [path, null, ""];
  setText("title-name", format.name(path));
  for (const id of ["title-state", "title-facts", "title-error"]) setText(id, "");
  element("title-actions").replaceChildren(...actionsFor(path, ""));
  video.removeAttribute("poster");
  unload(video);
  drawBitrate();
  dialog.showModal();
}

element("title-close").onclick = () => dialog.close();
dialog.onclose = () => {
  if (dialog.open) return;
  openPath = "";
  unload(video);
  history.replaceState(null, "", location.pathname);
};
video.ontimeupdate = drawBitrate;
video.onerror = () => setText("title-error",
  "This browser cannot play it: it lacks the format, or cannot reach the port for players. Copy the URL into another player.");

/**
 * Opens, updates or closes the dialog, as the page's address says.
 * @param {Status} status
 */
export async function refresh(status) {
  base = playerBase(status);
  const path = new URLSearchParams(location.hash.slice(1)).get("title");
  if (!path?.startsWith("/")) return dialog.close();
  if (path !== openPath) open(path);
  /** @type {Listing} */
  const { objects: [title] } = await get("objects", { path });
  if (path !== openPath) return;
  if (!title) return setText("title-facts", "The cache has no such title.");
  if (!video.hasAttribute("src")) video.src = base + title.path;
  await show(title);
}
