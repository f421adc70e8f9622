// The other settings that admins change most, and the table of them all.
import { get, refusalOf, send } from "./api.js";
import { button, confirmed, element, elementOf, keyedList, make, setAvailable, setText, toast } from "./dom.js";

/** @type {Record<string, string>} */
const STAGING_NOTES = {
  "oc-seek": "Smooth even after a seek.",
  "oc": "The least disk; a seek may stall.",
  "cc": "Smooth with no read-ahead; the most disk.",
  "none": "Whole titles, as in an ordinary cache.",
};

const staging = elementOf("set-staging", HTMLSelectElement);
const fields = [staging, elementOf("set-policy", HTMLSelectElement),
  elementOf("set-cache_size", HTMLInputElement), elementOf("set-link", HTMLInputElement)];

/** @type {Setting[]} */
let settings = [];
let fingerprint = "", diskBytes = 0;
/** @type {Set<typeof fields[number]>} */
const edited = new Set();

/** @param {Setting} setting */
function settingRow({ name, text, source, help }) {
  const revert = async () => toast(await refusalOf(() => send("PATCH", "settings", { [name]: null })) || `${name} has its configured value again.`);
  const from = source === "live" ? ["a live change", button("Revert", "plain", revert)] : [source];
  return { node: make("tr", "", make("td", "", name), make("td", "", text), make("td", "quiet", ...from), make("td", "quiet", help)) };
}

const showTable = keyedList(element("all-settings"), (setting) => JSON.stringify(setting), settingRow);

function show() {
  for (const field of fields) {
    const setting = settings.find(({ name }) => name === field.name);
    if (!setting || edited.has(field)) continue;
    if (field instanceof HTMLSelectElement) field.replaceChildren(...setting.choices.map((choice) => new Option(choice)));
    field.value = setting.text;
  }
  setText("staging-note", STAGING_NOTES[staging.value] ?? "");
  setAvailable("settings-apply", edited.size > 0);
  setAvailable("settings-undo", edited.size > 0);
  showTable(settings);
}

function undo() {
  edited.clear();
  setText("settings-error", "");
  show();
}

async function load() {
  settings = (await get("settings/details")).settings;
  show();
}

/**
 * Roughly: the server alone judges what a size means.
 * @param {string} size
 */
function mayEvict(size) {
  const [, number, prefix] = /^\s*([\d.]+)\s*([kmgtp]?)/i.exec(size) ?? [];
  return Number(number) * 1024 ** " kmgtp".indexOf(prefix?.toLowerCase() || " ") < diskBytes;
}

async function apply() {
  const wishes = Object.fromEntries([...edited].map((field) => [field.name, field.value]));
  if (mayEvict(wishes.cache_size ?? "") &&
      !await confirmed(`The cache holds more than ${wishes.cache_size}. Evict what no longer fits?`, "Evict")) return;
  const refusal = await refusalOf(async () => {
    await send("PATCH", "settings", wishes);
    edited.clear();
    await load();
    toast("The new settings are in force.");
  });
  setText("settings-error", refusal && `Nothing was changed. ${refusal}`);
}

for (const field of fields) {
  field.oninput = field.onchange = () => {
    if (field.value === settings.find(({ name }) => name === field.name)?.text) edited.delete(field);
    else edited.add(field);
    show();
  };
}
element("settings-undo").onclick = undo;
element("settings-form").onsubmit = (event) => {
  event.preventDefault();
  if (edited.size) apply();
};

/** @param {Status} status */
export async function refresh(status) {
  diskBytes = status.disk_bytes;
  const latest = JSON.stringify([status.settings, status.sources]);
  if (latest !== fingerprint) await load();
  fingerprint = latest;
}
