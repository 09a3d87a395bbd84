// Whether what the page shows is live, and what the venue has refused.

import { Refusal, Unreachable, send } from "./api.js";
import { $, write } from "./dom.js";
import { pollNow } from "./poller.js";

export function showLive() {
  write($("link"), "Live", "live");
  document.body.classList.remove("stale");
  $("trouble").hidden = true;
  $("token-dialog").close();
}

export function showTrouble(state, text) {
  write($("link"), state, "lost");
  write($("trouble-text"), text);
  document.body.classList.add("stale");
  $("trouble").hidden = false;
  $("enter-token").hidden = state !== "Locked";
}

export function showRefusal(what, error) {
  const outcome =
    error instanceof Refusal ? `was refused: ${error.message}` : "got no answer from the venue";
  write($("refusal-text"), `${what} ${outcome}`);
  $("refusal").hidden = false;
}

/** Make a change. `what` names it in a refusal. */
export async function command(what, url, body, method = "POST") {
  $("refusal").hidden = true;
  try {
    await send(method, url, body);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    showRefusal(what, error);
  }
  pollNow();
}

$("dismiss").addEventListener("click", () => ($("refusal").hidden = true));
