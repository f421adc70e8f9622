// Signs in, and keeps each part of the page up to date while it is in view.
import * as activity from "./activity.js";
import * as advice from "./advice.js";
import { events, get, hasToken, refusalOf, setToken } from "./api.js";
import * as classes from "./classes.js";
import * as consistency from "./consistency.js";
import * as cutoff from "./cutoff.js";
import * as demo from "./demo.js";
import { element, elementOf, setText } from "./dom.js";
import * as live from "./live.js";
import * as renditions from "./renditions.js";
import * as reservations from "./reservations.js";
import * as settings from "./settings.js";
import * as sizing from "./sizing.js";
import * as title from "./title_dialog.js";
import * as titles from "./title_list.js";

const TICK_MS = 1000, THEME = "weir-theme";

/** Each is asked again after its own number of ticks, and never while its last answer is awaited. */
const parts = [
  { refresh: live.refresh, ticks: 1 },
  { refresh: renditions.refresh, ticks: 1 },
  { refresh: settings.refresh, ticks: 1 },
  { refresh: title.refresh, ticks: 1 },
  { refresh: titles.refresh, ticks: 2 },
  { refresh: activity.refresh, ticks: 2 },
  { refresh: reservations.refresh, ticks: 2 },
  { refresh: cutoff.refresh, ticks: 3 },
  { refresh: classes.refresh, ticks: 3 },
  { refresh: sizing.refresh, ticks: 3 },
  { refresh: consistency.refresh, ticks: 3 },
  { refresh: advice.refresh, ticks: 5 },
].map((part) => ({ ...part, due: 0, busy: false }));

/** @type {Status | undefined} */
let status;
let tick = 0, asking = false;

/** @param {boolean} signedIn */
function showPage(signedIn) {
  for (const id of ["console", "health", "about", "sign-out"]) element(id).hidden = !signedIn;
  element("sign-in").hidden = signedIn;
  if (!signedIn) element("token").focus();
}

/** @param {Status} latest */
function showStatus(latest) {
  status = latest;
  showPage(true);
  cutoff.showStatus(latest);
  demo.showStatus(latest);
  for (const part of parts.filter(({ busy, due }) => !busy && due <= tick)) {
    part.busy = true;
    part.due = tick + part.ticks;
    refusalOf(() => part.refresh(latest)).finally(() => part.busy = false);
  }
}

async function update() {
  if (asking || document.hidden || !hasToken()) return;
  asking = true;
  tick++;
  const refusal = await refusalOf(async () => showStatus(await get("status"))).finally(() => asking = false);
  if (!refusal || !hasToken()) return;
  element("health").hidden = false;
  live.showHealth("Not answering", "bad");
}

function updateAll() {
  for (const part of parts) part.due = 0;
  update();
}

/** The token in the link that weir prints is taken out of the address and the history at once. */
function followAddress() {
  if (location.hash.startsWith("#token=")) {
    setToken(location.hash.slice("#token=".length));
    history.replaceState(null, "", location.pathname);
    update();
  }
  const known = status;
  if (known) refusalOf(() => title.refresh(known));
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

function showTheme() {
  const theme = localStorage.getItem(THEME) ?? (systemIsDark.matches ? "dark" : "light");
  document.documentElement.className = theme;
  setText("theme", theme === "dark" ? "Light" : "Dark");
  element("theme").ariaLabel = `${element("theme").textContent} theme`;
}

element("theme").onclick = () => {
  const wantsDark = document.documentElement.className !== "dark";
  if (wantsDark === systemIsDark.matches) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, wantsDark ? "dark" : "light");
  showTheme();
};
element("sign-in").onsubmit = (event) => {
  event.preventDefault();
  const field = elementOf("token", HTMLInputElement);
  setToken(field.value);
  field.value = "";
  setText("sign-in-error", "");
  updateAll();
};
element("sign-out").onclick = () => {
  setToken(null);
  location.reload();
};
events.addEventListener("refused", () => {
  setToken(null);
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  showPage(false);
  setText("sign-in-error", "That is not this server's token.");
});
events.addEventListener("changed", updateAll);
systemIsDark.onchange = showTheme;
window.onhashchange = followAddress;
document.onvisibilitychange = updateAll;

showTheme();
followAddress();
if (!hasToken()) showPage(false);
update();
setInterval(update, TICK_MS);
