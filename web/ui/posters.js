// Poster frames. They need the token, so they are fetched, one at a time, and kept as blobs.
import { refusalOf, request } from "./api.js";

const KEPT_MAX = 200;

/** @type {Map<string, Promise<string>>} */
const posters = new Map();
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/**
 * @param {string} key
 * @param {string} path
 * @param {() => boolean} isWanted
 */
async function load(key, path, isWanted) {
  let url = "";
  if (!isWanted()) posters.delete(key);
  else await refusalOf(async () => {
    const response = await request("poster", { path });
    if (response.status === 200) url = URL.createObjectURL(await response.blob());
  });
  return url;
}

/**
 * The picture's URL, or "" if there is none, or if it was no longer wanted when its turn came.
 * @param {Title} title
 * @param {() => boolean} isWanted
 */
export async function posterOf(title, isWanted) {
  const held = title.held.staged + title.held.spare;
  if (!title.plan || !held) return "";
  // Each time the held bytes double, there may be a better picture among them.
  const key = `${title.state} ${title.size} ${Math.floor(Math.log2(held))} ${title.path}`;
  if (!posters.has(key)) {
    const loading = queue.then(() => load(key, title.path, isWanted));
    queue = loading.catch(() => "");
    posters.set(key, loading);
  }
  for (const [oldest, poster] of [...posters].slice(0, -KEPT_MAX)) {
    posters.delete(oldest);
    poster.then(URL.revokeObjectURL);
  }
  return await posters.get(key) ?? "";
}
