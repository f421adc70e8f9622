// The list of titles: search, order and pages are the server's work.
import { get, playerBase, refusalOf, request } from "./api.js";
import { element, elementOf, fillBar, keyedList, make, setAvailable, setText, toast } from "./dom.js";
import * as format from "./format.js";
import { posterOf } from "./posters.js";
import { STATES, actionsFor, describe, heldBytes, linkTo, showState } from "./title_dialog.js";

const PAGE = 10, TYPING_PAUSE_MS = 150;

const search = elementOf("search", HTMLInputElement);
const state = elementOf("state", HTMLSelectElement), sort = elementOf("sort", HTMLSelectElement);
state.append(new Option("All", ""), ...Object.entries(STATES).map(([name, { label }]) => new Option(label, name)));

let offset = 0, total = 0, latestRequest = 0, typingTimer = 0, base = "";

/** @param {Title} first */
function titleRow({ path }) {
  const name = make("a", "name", format.name(path)), poster = make("a", "poster"), picture = make("img", "");
  name.href = poster.href = linkTo(path);
  name.title = format.name(path);
  poster.tabIndex = -1;
  poster.ariaHidden = "true";
  picture.alt = "";
  const facts = make("p", "quiet"), pill = make("span", ""), held = make("span", "quiet"), bar = make("div", "bar");
  const node = make("li", "", poster, make("div", "", name, facts), pill, make("div", "meter", held, bar),
    make("div", "row", ...actionsFor(path, "plain")));
  return {
    node,
    /** @param {Title} title */
    async update(title) {
      const { header, staged, spare } = title.held;
      setText(facts, describe(title));
      showState(pill, title);
      setText(held, `${format.size(heldBytes(title))} of ${format.size(title.size)} held`);
      fillBar(bar, { header, staged, spare }, title.size);
      const url = await posterOf(title, () => node.isConnected);
      if (url && picture.src !== url) poster.appendChild(picture).src = url;
    },
  };
}

const showRows = keyedList(element("titles"), (title) => title.path, titleRow);

function query() {
  const [by, order] = sort.value.split(" ");
  return { sort: by, order, ...search.value && { search: search.value }, ...state.value && { state: state.value } };
}

/** @param {Listing} listing */
function show({ objects, states }) {
  showRows(objects);
  for (const [name, { label }] of Object.entries(STATES)) {
    const option = [...state.options].find(({ value }) => value === name);
    if (option) setText(option, `${label} (${format.count(states[/** @type {TitleState} */ (name)])})`);
  }
  setText("titles-note", total ? `${format.count(offset + 1)}–${format.count(offset + objects.length)} of ${format.count(total)}`
    : search.value || state.value ? "No title matches."
      : `No titles yet. Point a player at ${base}/ followed by a video's path at the origin.`);
  setAvailable("previous", offset > 0);
  setAvailable("next", offset + PAGE < total);
}

/** @returns {Promise<void>} */
async function load() {
  const number = ++latestRequest;
  /** @type {Listing} */
  const listing = await get("objects", { ...query(), offset, limit: PAGE });
  if (number !== latestRequest) return;
  total = listing.total;
  if (offset === 0 || offset < total) return show(listing);
  offset = Math.max(0, Math.ceil(total / PAGE) - 1) * PAGE;
  return load();
}

/** @param {number} first */
function turnTo(first) {
  if (first < 0 || (first > 0 && first >= total)) return;
  offset = first;
  refusalOf(load);
}

async function save() {
  const link = make("a", "");
  link.href = URL.createObjectURL(await (await request("objects", { ...query(), format: "csv" })).blob());
  link.download = "weir-titles.csv";
  link.click();
  URL.revokeObjectURL(link.href);
}

search.oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(turnTo, TYPING_PAUSE_MS, 0);
};
state.onchange = sort.onchange = () => turnTo(0);
element("previous").onclick = () => turnTo(offset - PAGE);
element("next").onclick = () => turnTo(offset + PAGE);
element("export").onclick = async () => toast(await refusalOf(save));

/** @param {Status} status */
export function refresh(status) {
  base = playerBase(status);
  return load();
}
