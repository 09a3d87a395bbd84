// The order ticket.

import { Refusal, Unreachable, send } from "./api.js";
import { $, el, onSubmit, show, valuesOf, write } from "./dom.js";
import { lookUp, reasonOf } from "./order.js";
import { pollNow } from "./poller.js";

const form = $("ticket-form");

export function aimTicket(symbol, mpids, rules) {
  if (symbol !== $("ticket-symbol").textContent) form.price.value = "";
  write($("ticket-symbol"), symbol);
  if (String(mpids) !== String([...form.mpid.options].map((option) => option.value))) {
    const chosen = form.mpid.value;
    form.mpid.replaceChildren(...mpids.map((x) => new Option(x, x, false, x === chosen)));
  }
  for (const option of form.querySelectorAll(".later")) option.hidden = rules === "filings";
}

export const setTicketPrice = (price) => (form.price.value = price);

function say(colour, text, rule = "") {
  show($("ticket-result"), el("span", "rule", rule), el("span", colour, text));
  $("ticket-result").title = `${text} ${rule}`.trim();
}

async function enter() {
  say("dim", "Sending…");
  try {
    const symbol = $("ticket-symbol").textContent;
    const order = await send("POST", "v1/orders", { symbol, ...valuesOf(form) });
    const step = order.history.at(-1);
    say(order.state === "rejected" ? "sell" : "", `${order.client_id} ${reasonOf(step)}`, step.rule);
    lookUp(order.port, order.client_id);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    say("sell", error.message || "The venue did not answer, and may have taken the order.");
  }
  pollNow();
}

onSubmit(form, enter);
// Attributes that are out of sight must not be forgotten.
$("attributes").addEventListener("input", () => {
  const set = Object.keys(valuesOf($("attributes"))).length;
  write($("ticket-more"), set ? `More (${set})` : "More…", set ? "warn" : "");
});
$("attributes").addEventListener("invalid", () => $("attributes").showPopover(), true);
