// The chosen port's latest messages, newest first.

import { get, path } from "./api.js";
import { $, arrowKeys, button, el, write } from "./dom.js";
import { count, toMillisecond, visible, words } from "./format.js";
import { lookUp } from "./order.js";
import { pollNow } from "./poller.js";
import { takesOrders } from "./ports.js";
import { readMessage } from "./wire.js";

// The venue decodes each message that is asked for, and trading waits meanwhile.
const EACH_POLL = 30;
const AT_FIRST = 100;
const KEPT = 500;

const rows = $("message-rows");
let following = null; // the port's name, and the number of its newest entry on show
let moreWanted = false;

export function forgetMessages() {
  following = null;
}

export async function refreshMessages(port) {
  const fresh = moreWanted || following?.name !== port.name;
  if (!fresh && $("hold").checked) return;
  const after = fresh ? 0 : following.last;
  const limit = moreWanted ? KEPT : fresh ? AT_FIRST : EACH_POLL;
  moreWanted = false;
  const url = path`v1/ports/${port.name}/activity?after=${after}&limit=${limit}`;
  const { last, activity } = await get(url);
  if (last < after) return forgetMessages(); // the venue has started again
  following = { name: port.name, last };
  if (fresh) rows.replaceChildren();
  const skipped = last - after - activity.length;
  if (skipped && !fresh) rows.prepend(el("div", "gap", `${count(skipped)} skipped`));
  const entries = activity.filter((entry) => entry.kind !== "heartbeat").map((x) => read(x, port));
  for (const entry of entries) rows.prepend(row(entry, port));
  while (rows.children.length > KEPT) rows.lastChild.remove();
  const none = activity.length ? "Only heartbeats lately." : `No messages on ${port.name} yet.`;
  write($("message-note"), rows.children.length ? "" : none);
}

function read(entry, port) {
  if (entry.message) {
    const message = readMessage(entry.message, port.protocol);
    const id = takesOrders(port) ? message.id : ""; // a drop copy does not name the order's port
    return { ...message, kind: entry.kind, time: message.time ?? entry.time, id };
  }
  if (entry.kind === "ignored") {
    const { kind, time, client_id: id } = entry;
    return { kind, time, type: kind, id, headline: words(entry.request), fields: entry.detail };
  }
  const detail = [entry.detail ?? []].flat().join(" to ");
  const fields = entry.kind === "login" && detail ? `from sequence ${detail}` : visible(detail);
  return { kind: entry.kind, time: entry.time, type: entry.kind, id: "", headline: "", fields };
}

function row({ kind, time, type, id, headline, fields }, port) {
  const arrow = { received: "in ", sent: "out" }[kind];
  const colour = /reject|ignored|malformed|broken|disconnect/.test(type)
    ? "sell"
    : /execut|fill/.test(type)
      ? "buy"
      : "";
  const node = button(
    "",
    () => choose(node, port, id),
    el("span", "dim", toMillisecond(time)),
    el("span", kind === "received" ? "warn" : "dim", (arrow ?? " · ").replaceAll(" ", "\xa0")),
    el("span", `type ${colour}`, type),
    ...(id ? [el("span", "id", visible(id))] : []),
    ...(headline ? [el("span", "", headline)] : []),
    el("span", "rest", fields),
  );
  return node;
}

function choose(node, port, id) {
  const open = rows.querySelector("[aria-current]");
  open?.removeAttribute("aria-current");
  if (open === node) return;
  node.ariaCurrent = "true";
  if (id) lookUp(port.name, id);
}

arrowKeys(rows);
$("hold").addEventListener("change", pollNow);
$("more").addEventListener("click", () => {
  moreWanted = true;
  pollNow();
});
