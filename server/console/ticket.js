// The order ticket.

import { Refusal, Unreachable, send } from "./api.js";
import { $, el, onSubmit, show, valuesOf, write } from "./dom.js";
import { count } from "./format.js";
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

export const forgetTicket = () => say("", "");

async function enter() {
  say("dim", "Sending…");
  try {
    const symbol = $("ticket-symbol").textContent;
    const order = await send("POST", "v1/orders", { symbol, ...valuesOf(form) });
    const step = order.history.at(-1);
    const filled = order.history.filter((each) => each.match_number);
    const whole = filled.length === 1 && filled[0] === step;
    const before = filled.length && !whole ? `${count(order.executed_shares)} executed in all; ` : "";
    const text = `${order.client_id} ${before}${reasonOf(step)}`;
    say(order.state === "rejected" ? "sell" : "", text, step.rule);
    lookUp(order.port, order.client_id);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    say("sell", error.message || "The venue did not answer, and may have taken the order.");
  }
  pollNow();
}

onSubmit(form, enter);
$("send").addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
// Attributes that are out of sight must not be forgotten.
$("attributes").addEventListener("input", () => {
  const set = Object.keys(valuesOf($("attributes"))).length;
  write($("ticket-more"), set ? `More (${set})` : "More…", set ? "warn" : "");
});
$("attributes").addEventListener("invalid", () => $("attributes").showPopover(), true);
