// The admin API. The token is kept for this tab only, and travels in no URL or cookie.

const TOKEN = "weir-token";

/** "refused": the token is no good. "changed": the server has been told something new. */
export const events = new EventTarget();

export class ApiError extends Error {}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

/** @param {string | null} token */
export function setToken(token) {
  if (token === null) sessionStorage.removeItem(TOKEN);
  else sessionStorage.setItem(TOKEN, token.trim().replace(/[^ -~]/g, "?"));
}

/**
 * @param {string} route
 * @param {Record<string, string | number>} parameters
 * @param {RequestInit} options
 */
export async function request(route, parameters = {}, options = {}) {
  const query = Object.entries(parameters).map(([key, value]) => `${key}=${encodeURIComponent(value)}`).join("&");
  const response = await fetch(`api/v1/${route}${query && "?"}${query}`, {
    ...options,
    headers: { "Authorization": `Bearer ${sessionStorage.getItem(TOKEN)}`, "Content-Type": "application/json" },
    signal: AbortSignal.timeout(options.method ? 600_000 : 30_000),
  }).catch(() => {
    throw new ApiError("weir does not answer");
  });
  if (response.ok) return response;
  if (response.status === 401) events.dispatchEvent(new Event("refused"));
  const reply = await response.json().catch(() => ({}));
  throw new ApiError(reply.error ?? `the server answered ${response.status}`);
}

/**
 * @param {string} route
 * @param {Record<string, string | number>} [parameters]
 */
export const get = async (route, parameters) => (await request(route, parameters)).json();

/**
 * @param {"POST" | "PATCH" | "DELETE"} method
 * @param {string} route
 * @param {object | undefined} body
 * @param {Record<string, string | number>} [parameters]
 */
export async function send(method, route, body, parameters) {
  const reply = await (await request(route, parameters, { method, body: JSON.stringify(body) })).json();
  events.dispatchEvent(new Event("changed"));
  return reply;
}

/**
 * Does something that the server may refuse, and returns the reason, or "" if it did not.
 * @param {() => Promise<unknown>} action
 */
export async function refusalOf(action) {
  try {
    await action();
    return "";
  } catch (error) {
    if (error instanceof ApiError) return error.message;
    throw error;
  }
}

/**
 * Where this browser finds the port for players, with no final slash.
 * @param {Status} status
 */
export function playerBase(status) {
  const url = new URL(status.settings.public_url || status.player_url);
  if (!status.settings.public_url && status.player_on_all_addresses) url.hostname = location.hostname;
  return url.href.replace(/\/$/, "");
}
