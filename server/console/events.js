// Bad days for the reactive market.

import { $, onSubmit, write } from "./dom.js";
import { command } from "./status.js";

const KINDS = {
  flash_crash: [10, "% down, and back again"],
  gap: [-3, "% up, or down if negative"],
  halt: [0, "% higher when it reopens"],
  closing_imbalance: [5, "% of a day's volume to buy"],
  circuit_breaker: [7, "% down: 7, 13 or 20"],
};

let target = null;

export const aimEvents = (symbol) => (target = symbol);

function showKind() {
  const kind = $("event-kind").value;
  $("event-percent").value = KINDS[kind][0];
  write($("event-meaning"), KINDS[kind][1]);
  $("event-all").disabled = $("event-all").checked = kind === "circuit_breaker" || !target;
}

$("open-event").addEventListener("click", () => {
  write($("event-symbol"), target ?? "one");
  showKind();
  $("event-dialog").showModal();
});
$("event-kind").addEventListener("change", showKind);
$("event-cancel").addEventListener("click", () => $("event-dialog").close());
onSubmit($("event"), () => {
  $("event-dialog").close();
  command("The event", "v1/market/events", {
    kind: $("event-kind").value,
    percent: Number($("event-percent").value),
    symbols: $("event-all").checked ? [] : [target],
  });
});
