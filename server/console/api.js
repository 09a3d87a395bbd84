// Calls to the admin API.

const TOKEN = "crossbook.token";
const POLL_TIMEOUT = 30_000;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export class Unreachable extends Error {}

export const token = {
  get: () => sessionStorage.getItem(TOKEN),
  set: (value) => sessionStorage.setItem(TOKEN, value),
  forget: () => sessionStorage.removeItem(TOKEN),
};

/** A template tag that escapes its values. Paths are relative, for a proxy that adds a prefix. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

async function call(url, options, form = "json") {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  let reply, answer;
  try {
    reply = await fetch(url, { headers, cache: "no-store", ...options });
    answer = await reply[reply.ok ? form : "json"]();
  } catch {
    throw new Unreachable();
  }
  if (!reply.ok) throw new Refusal(reply.status, answer.error);
  return answer;
}

export const get = (url) => call(url, { signal: AbortSignal.timeout(POLL_TIMEOUT) });

export const fetchFile = (url) => call(url, {}, "blob");

// No timeout: a long move of the clock takes as long as it takes.
export const send = (method, url, body) => call(url, { method, body: JSON.stringify(body) });
