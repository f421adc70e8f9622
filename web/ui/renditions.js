// The lighter versions that the server makes: its profiles, its jobs, and what they cost.
import { get } from "./api.js";
import { element, keyedList, make, setText } from "./dom.js";
import * as format from "./format.js";

/** @param {RenditionProfile} profile */
function profileRow({ name, lines, video_rate, sound_rate }) {
  const facts = `${lines ? `${lines} lines` : "sound alone"} · up to ${format.rate(video_rate + sound_rate)}`;
  return { node: make("li", "", name, make("p", "quiet", facts)) };
}

/** @param {RenditionJob} first */
function jobRow({ path, profile, time }) {
  const facts = make("p", "quiet");
  return {
    node: make("li", "", make("div", "", make("span", "name", format.name(path)), facts)),
    /** @param {RenditionJob} job */
    update({ elapsed, ahead }) {
      setText(facts, [profile ? `${profile} from ${format.clock(time)}` : "finding its key frames",
        ahead ? "ahead of its player" : "a player is waiting", `running for ${format.span(elapsed)}`].join(" · "));
    },
  };
}

const showProfiles = keyedList(element("rendition-profiles"), (profile) => JSON.stringify(profile), profileRow);
const showJobs = keyedList(element("rendition-jobs"), (job) => `${job.profile} ${job.time} ${job.path}`, jobRow);

/** @param {Status} status */
export async function refresh({ settings }) {
  element("renditions").hidden = settings.renditions.length === 0;
  if (element("renditions").hidden) return;
  /** @type {Renditions} */
  const now = await get("renditions");
  setText("rendition-running", `${now.running} of ${now.workers}`);
  setText("rendition-speed", now.speed ? `${Number(now.speed.toPrecision(2))}×` : "–");
  setText("rendition-cpu", format.span(now.cpu_seconds));
  setText("rendition-held", format.size(now.held_bytes));
  setText("rendition-note", [
    `${format.plural(now.segments, "segment")} made, ${format.span(now.media_seconds)} of play`,
    now.queued && `${format.count(now.queued)} queued`,
    now.refusals && `${format.plural(now.refusals, "request")} refused for overload`,
    now.failures && `${format.count(now.failures)} failed`,
  ].filter(Boolean).join(" · "));
  setText("rendition-failure", now.last_failure && `Latest failure: ${now.last_failure}`);
  showProfiles(now.profiles);
  showJobs(now.jobs);
}
