// The chosen port's faults.

import { path } from "./api.js";
import { $, onSubmit, valuesOf, write } from "./dom.js";
import { takesOrders } from "./ports.js";
import { command } from "./status.js";

const form = $("faults");

let chosen = null;
let opened = null; // the port as it was when the dialog opened

export function aimFaults(port) {
  chosen = port;
  $("open-faults").disabled = !port;
}

function applies(name, port) {
  if (name === "sequence_gap") return port.comp_id !== null;
  if (name.endsWith("_packets")) return ["itch", "utp"].includes(port.protocol);
  if (name === "throttle" || name.startsWith("reject")) return takesOrders(port);
  return name === "heartbeats" || port.protocol !== "glimpse";
}

$("open-faults").addEventListener("click", () => {
  opened = chosen;
  write($("faults-port"), opened.name);
  for (const field of form.querySelectorAll("input")) {
    field.parentElement.hidden = !applies(field.name, opened);
    if (field.type === "checkbox") field.checked = opened.faults[field.name];
    else field.value = opened.faults[field.name] || "";
  }
  $("faults-dialog").showModal();
});

function act(what, action, body, method) {
  $("faults-dialog").close();
  command(`${what} of ${opened.name}`, path`v1/ports/${opened.name}/${action}`, body, method);
}

// Only what was changed: the counts run down while the dialog is open.
onSubmit(form, () => {
  const given = valuesOf(form);
  const changes = {};
  for (const [name, was] of Object.entries(opened.faults)) {
    const now = given[name] ?? (name === "heartbeats" ? false : 0);
    if (now !== was || (name === "reject_next" && given.reject_reason)) changes[name] = now;
  }
  act("The faults", "faults", { ...changes, reject_reason: given.reject_reason }, "PUT");
});
$("end-faults").addEventListener("click", () => act("The mending", "faults", undefined, "DELETE"));
$("disconnect").addEventListener("click", () => act("The disconnect", "disconnect"));
$("faults-cancel").addEventListener("click", () => $("faults-dialog").close());
