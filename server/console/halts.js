// The symbols that are not trading, and the controls that stop and start one.

import { path } from "./api.js";
import { $, arrowKeys, button, el, onSubmit, show, syncRows, write } from "./dom.js";
import { count } from "./format.js";
import { select } from "./selection.js";
import { command } from "./status.js";

const STATES = {
  trading: ["Trading", "buy"],
  halted: ["Halted", "sell"],
  quoting: ["Quote-only", "warn"],
  paused: ["Paused", "warn"],
};

/** An operational halt leaves the trading state as it is. */
export const stateOf = (view) =>
  view.operational_halt ? ["Operational halt", "sell"] : STATES[view.state];

let operational = false;
let target = null; // the symbol whose name stands beside the controls

export function showHalts({ count: total, halts }) {
  const create = ({ symbol }) => button("", () => select("symbol", symbol));
  syncRows(
    $("halt-rows"),
    halts,
    (each) => each.symbol,
    create,
    (row, each) => {
      const [state, colour] = stateOf(each);
      const until = each.reopen_time ? `to ${each.reopen_time.slice(0, 8)}` : state.toLowerCase();
      row.title = state;
      show(
        row,
        el("span", "name", each.symbol),
        el("span", "dim", each.halt_code ?? ""),
        el("span", colour, until),
      );
    },
  );
  const more = total - halts.length;
  write($("halt-note"), more ? `${count(more)} more.` : total ? "" : "No symbol is halted.");
}

export function aimHaltControls({ symbol, state, operational_halt }) {
  [target, operational] = [symbol, operational_halt];
  $("halt").disabled = state === "halted";
  $("quote-only").disabled = state !== "halted";
  $("resume").disabled = state === "trading" && !operational;
}

function act(what, action, body, method) {
  if (target) command(`${what} of ${target}`, path`v1/symbols/${target}/${action}`, body, method);
}

arrowKeys($("halt-rows"));
onSubmit($("halt-controls"), () => {
  act("The halt", "halt", { code: $("halt-code").value.trim().toUpperCase() || null });
});
$("quote-only").addEventListener("click", () => act("The quote-only period", "quote-only"));
$("resume").addEventListener("click", () => {
  if (operational) act("The reopening", "operational-halt", { halted: false }, "PUT");
  else act("The reopening", "resume");
});
