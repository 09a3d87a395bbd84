// Breaking a trade from the tape.

import { path } from "./api.js";
import { $, onSubmit, write } from "./dom.js";
import { count, price, toMillisecond } from "./format.js";
import { command } from "./status.js";

let match = null;

export function offerBreak(trade) {
  match = trade.match_number;
  const whole = ["displayed", "hidden"].includes(trade.kind) ? "" : " A cross is broken whole.";
  const what = `${count(trade.shares)} @ ${price(trade.price)} at ${toMillisecond(trade.time)}`;
  write($("break-what"), `${what}, match number ${match}.${whole}`);
  $("break-dialog").showModal();
}

$("break-cancel").addEventListener("click", () => $("break-dialog").close());
onSubmit($("break"), () => {
  $("break-dialog").close();
  command("The break", path`v1/trades/${match}/break`, { reason: $("break-reason").value });
});
