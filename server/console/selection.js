// The symbol and port on show. They are kept in the address, so a reload or a link finds them.

import { pollNow } from "./poller.js";

const chosen = () => new URLSearchParams(location.hash.slice(1));

export const selected = (what) => chosen().get(what);

/** Null goes back to the first. */
export function select(what, name) {
  const choices = chosen();
  if (name === null) choices.delete(what);
  else choices.set(what, name);
  history.replaceState(null, "", `#${choices}`);
  pollNow();
}

addEventListener("hashchange", pollNow);
