// In `weir demo`: one clip straight from its origin and through weir, with the stalls of each.
import { get, playerBase, refusalOf } from "./api.js";
import { element, elementOf, setText } from "./dom.js";
import * as format from "./format.js";
import { posterOf } from "./posters.js";

const START_DELAY_MS = 1000; // which the demo's plans count on; both sides get it

/** A video, and a count of the times that it stood still after it had begun. */
class Contestant {
  /** @param {string} id */
  constructor(id) {
    this.video = elementOf(id, HTMLVideoElement);
    this.score = element(`${id}-score`);
    this.stalls = this.stalledMs = this.waitingSince = this.starter = 0;
    this.begun = false;
    this.video.onwaiting = () => {
      if (!this.begun || this.waitingSince) return;
      this.stalls++;
      this.waitingSince = performance.now();
      this.show();
    };
    this.video.onplaying = this.video.onended = () => {
      this.stalledMs += this.waitingMs();
      this.waitingSince = 0;
      this.begun = true;
      this.show();
    };
  }

  waitingMs() {
    return this.waitingSince && performance.now() - this.waitingSince;
  }

  /** @param {string} url */
  play(url) {
    this.stalls = this.stalledMs = this.waitingSince = 0;
    this.begun = false;
    this.video.src = url;
    clearTimeout(this.starter);
    this.starter = setTimeout(() => this.video.play().catch(() => this.show()), START_DELAY_MS);
    this.show();
  }

  show() {
    if (!this.video.src) return;
    const waited = format.span((this.stalledMs + this.waitingMs()) / 1000);
    setText(this.score, this.video.error ? "Cannot be played" : !this.begun ? "Starting…"
      : this.stalls ? `${format.plural(this.stalls, "stall")}, ${waited} lost` : "No stalls");
    this.score.className = !this.begun ? "" : this.stalls ? "bad" : "good";
  }
}

const direct = new Contestant("demo-direct"), through = new Contestant("demo-weir");
const choice = elementOf("demo-clip", HTMLSelectElement);

/** @param {string} path */
async function showPoster(path) {
  /** @type {Listing} */
  const { objects: [title] } = await get("objects", { path });
  const url = title && await posterOf(title, () => true);
  if (url) direct.video.poster = through.video.poster = url;
}

/** @param {Status} status */
export function showStatus(status) {
  const clips = status.demo_clips;
  element("demo").hidden = clips.length === 0;
  const preview = choice.onchange = () => refusalOf(() => showPoster(clips[choice.selectedIndex].path));
  if (choice.length !== clips.length) {
    choice.replaceChildren(...clips.map(({ path }) => new Option(format.name(path))));
    if (clips.length) preview();
  }
  element("demo-play").onclick = () => {
    // A new query keeps the browser's own cache out of the contest. The demo's server ignores it.
    const clip = clips[choice.selectedIndex], query = `?play=${Date.now()}`;
    direct.play(clip.direct_url + query);
    through.play(playerBase(status) + clip.path + query);
  };
  direct.show();
  through.show();
}
