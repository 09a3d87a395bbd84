// The symbols that are not trading, and the controls that stop and start one.

import { path } from "./api.js";
import { $, arrowKeys, button, el, onSubmit, show, syncRows, write } from "./dom.js";
import { count } from "./format.js";
import { select } from "./selection.js";
import { command } from "./status.js";

export const STATES = {
  trading: ["Trading", "buy"],
  halted: ["Halted", "sell"],
  quoting: ["Quote-only", "warn"],
  paused: ["Paused", "warn"],
};

let target = null; // the symbol whose name stands beside the controls

export function showHalts({ count: total, halts }) {
  const create = ({ symbol }) => button("", () => select("symbol", symbol));
  syncRows(
    $("halt-rows"),
    halts,
    (each) => each.symbol,
    create,
    (row, each) => {
      const [state, colour] = STATES[each.state];
      const until = each.reopen_time ? `to ${each.reopen_time.slice(0, 8)}` : state.toLowerCase();
      row.title = state;
      show(
        row,
        el("span", "name", each.symbol),
        el("span", "dim", each.halt_code),
        el("span", colour, until),
      );
    },
  );
  const more = total - halts.length;
  write($("halt-note"), more ? `${count(more)} more.` : total ? "" : "No symbol is halted.");
}

export function aimHaltControls({ symbol, state }) {
  target = symbol;
  $("halt").disabled = state === "halted";
  $("quote-only").disabled = state !== "halted";
  $("resume").disabled = state === "trading";
}

function act(what, action, body) {
  if (target) command(`${what} of ${target}`, path`v1/symbols/${target}/${action}`, body);
}

arrowKeys($("halt-rows"));
onSubmit($("halt-controls"), () => {
  act("The halt", "halt", { code: $("halt-code").value.trim().toUpperCase() || null });
});
$("quote-only").addEventListener("click", () => act("The quote-only period", "quote-only"));
$("resume").addEventListener("click", () => act("The reopening", "resume"));
