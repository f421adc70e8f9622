// Numbers and names as people read them, in the units that weir's flags take.

/**
 * @param {number} amount
 * @param {number} base
 * @param {string[]} units
 */
function scaled(amount, base, units) {
  let power = 0;
  for (; amount >= 999.5 && power < units.length - 1; power++) amount /= base;
  return `${Number(amount.toPrecision(3))} ${units[power]}`;
}

/** @param {number} bytes */
export const size = (bytes) => scaled(Math.round(bytes), 1024, ["B", "KiB", "MiB", "GiB", "TiB", "PiB"]);

/** @param {number} bits a second */
export const rate = (bits) => scaled(Math.round(bits), 1000, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s"]);

/** @param {number} ratio */
export const percent = (ratio) => `${Number((100 * ratio).toFixed(ratio < 0.1 ? 1 : 0))}%`;

/** @param {number} number */
export const count = (number) => Math.round(number).toLocaleString("en");

/**
 * @param {number} number
 * @param {string} one
 */
export const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;

/** @param {number} seconds */
export function span(seconds) {
  if (seconds < 100) return `${seconds < 10 ? Number(seconds.toFixed(1)) : Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/**
 * A place in a video: 1:05, or 1:01:05.
 * @param {number} seconds
 */
export function clock(seconds) {
  const whole = Math.round(seconds), hours = Math.floor(whole / 3600);
  const rest = [Math.floor(whole / 60) % 60, whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return hours ? `${hours}:${rest}` : rest.replace(/^0/, "");
}

/** @param {number} time since 1970 */
export function moment(time) {
  const date = new Date(time * 1000);
  return date.toDateString() === new Date().toDateString()
    ? date.toLocaleTimeString([], { timeStyle: "short" })
    : date.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/**
 * A path unescaped, but for the characters that would hide or reorder part of it.
 * @param {string} path
 */
export function name(path) {
  try {
    return decodeURI(path).replace(/[\p{Cc}\p{Bidi_Control}]/gu, encodeURIComponent);
  } catch {
    return path;
  }
}

/**
 * A list of paths, by its first.
 * @param {string} path
 * @param {number} total
 */
export const firstOf = (path, total) => `${name(path)}${total > 1 ? ` and ${count(total - 1)} more` : ""}`;
