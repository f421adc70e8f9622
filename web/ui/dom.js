// The few ways in which the page is built. Text always goes in as text: no markup is ever parsed.

/** @param {string} id */
export function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function elementOf(id, kind) {
  const found = element(id);
  if (!(found instanceof kind)) throw new Error(`#${id} is no ${kind.name}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} classes
 * @param {(Node | string)[]} children
 */
export function make(tag, classes, ...children) {
  const made = document.createElement(tag);
  if (classes) made.className = classes;
  made.append(...children);
  return made;
}

/**
 * @param {string} label
 * @param {string} classes
 * @param {() => unknown} action
 */
export function button(label, classes, action) {
  const made = make("button", classes, label);
  made.type = "button";
  made.onclick = action;
  return made;
}

/**
 * Leaves equal text alone, so that a selection lasts and a screen reader does not repeat it.
 * @param {string | Element} target an element, or its id
 * @param {string} text
 */
export function setText(target, text) {
  const node = typeof target === "string" ? element(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

/** @param {HTMLTextAreaElement} field */
export const linesOf = (field) => field.value.split("\n").map((line) => line.trim()).filter(Boolean);

/**
 * Unlike `disabled`, this keeps the keyboard's focus where it is. The handler must check for itself.
 * @param {string} id
 * @param {boolean} available
 */
export function setAvailable(id, available) {
  element(id).setAttribute("aria-disabled", String(!available));
}

/**
 * @param {HTMLElement} bar
 * @param {Record<string, number>} parts amounts, by the class that colours them
 * @param {number} whole
 */
export function fillBar(bar, parts, whole) {
  bar.replaceChildren(...Object.entries(parts).filter(([, amount]) => amount > 0).map(([kind, amount]) => {
    const part = make("span", kind);
    part.style.width = `${Math.min(100, 100 * amount / whole)}%`;
    return part;
  }));
}

/**
 * Returns a function that makes `parent` show some items. A row lasts as long as its key, and so
 * does the focus within it.
 * @template Item
 * @param {HTMLElement} parent
 * @param {(item: Item) => string} keyOf
 * @param {(item: Item) => { node: HTMLElement, update?: (item: Item) => void }} makeRow
 * @returns {(items: Item[]) => void}
 */
export function keyedList(parent, keyOf, makeRow) {
  /** @type {Map<string, ReturnType<typeof makeRow>>} */
  let rows = new Map();
  return (items) => {
    const focused = document.activeElement, earlier = rows;
    rows = new Map();
    for (const item of items) {
      let key = keyOf(item);
      while (rows.has(key)) key += "\n";
      const row = earlier.get(key) ?? makeRow(item);
      row.update?.(item);
      rows.set(key, row);
    }
    for (const [key, row] of earlier) if (!rows.has(key)) row.node.remove();
    [...rows.values()].forEach(({ node }, index) => {
      if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
    });
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  };
}

const note = element("toast");
let noteTimer = 0;

/** @param {string} text */
export function toast(text) {
  (document.querySelector("#title[open]") ?? document.body).append(note); // or a dialog would cover it
  note.textContent = text;
  clearTimeout(noteTimer);
  noteTimer = setTimeout(() => note.replaceChildren(), 5000);
}

/**
 * @param {string} question
 * @param {string} verb
 * @returns {Promise<boolean>}
 */
export function confirmed(question, verb) {
  const dialog = elementOf("confirm", HTMLDialogElement);
  setText("confirm-text", question);
  setText("confirm-yes", verb);
  element("confirm-yes").onclick = () => dialog.close("yes");
  element("confirm-no").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

/**
 * Stops a video's download too.
 * @param {HTMLVideoElement} video
 */
export function unload(video) {
  video.removeAttribute("src");
  video.load();
}
