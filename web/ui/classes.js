// Each service class's goal, share and weight, shown while there are classes.
import { get } from "./api.js";
import { element, fillBar, keyedList, make, setText } from "./dom.js";
import * as format from "./format.js";

/** @param {ServiceClass} first */
function classRow({ name }) {
  const cells = [0, 1, 2, 3, 4].map(() => make("td", "")), bar = make("div", "bar");
  return {
    node: make("tr", "", make("td", "name", name), ...cells, make("td", "gauge", bar)),
    /** @param {ServiceClass} latest */
    update({ goal, share, weight, hit_ratio, plays }) {
      [...[goal, share, weight, hit_ratio].map(format.percent), format.count(plays)].forEach((text, at) => setText(cells[at], text));
      fillBar(bar, { staged: share, missing: plays ? goal - share : 0 }, 1);
    },
  };
}

const showRows = keyedList(element("class-rows"), ({ name }) => name, classRow);

export async function refresh() {
  /** @type {{ classes: ServiceClass[], deviation: number }} */
  const { classes, deviation } = await get("classes");
  element("classes").hidden = !classes.length;
  setText("classes-note", `Shares of the hit rate. Together they fall ${format.percent(deviation)} short of their goals.`);
  showRows(classes);
}
