// One order's history, with the rule behind each step.

import { Refusal, Unreachable, get, path } from "./api.js";
import { $, el, onSubmit, show } from "./dom.js";
import { count, price, sideClass, toMillisecond, visible, words } from "./format.js";
import { takesOrders } from "./ports.js";

const STATES = { open: "buy", filled: "", canceled: "warn", rejected: "sell" };
const MOST_STEPS = 500;
const REST = 10; // a look-up searches the journal, so it is repeated after this many times its length

let watched = null; // the order on show

function say(text, colour = "") {
  show($("order-story"), el("p", "empty", el("span", colour, text)));
}

export function forgetOrder() {
  watched = null;
  say("Click a message, or give a port and an order's id, to see which rule did what to it.");
}

export function offerPorts(ports) {
  const names = ports.filter(takesOrders).map((port) => port.name);
  const offered = [...$("order-port").options].map((option) => option.value);
  if (String(names) === String(offered)) return;
  $("order-port").replaceChildren(...names.map((name) => new Option(name)));
}

export function lookUp(port, id) {
  $("order-port").value = port;
  $("order-id").value = id;
  say("Searching…");
  watched = { port, id, ids: new Set([id]), changed: false, ready: false };
  load(watched);
}

/** Told at each poll which orders have had messages. */
export function noticeOrders(port, ids) {
  if (watched?.port !== port) return;
  watched.changed ||= ids.some((id) => watched.ids.has(id));
  if (watched.changed && watched.ready) load(watched);
}

async function load(wanted) {
  const { port, id } = wanted;
  const started = performance.now();
  wanted.changed = wanted.ready = false;
  // A browser would read "." or ".." as a step in the path. The venue ignores trailing spaces.
  const name = /^\.\.?$/.test(id) ? `${id} ` : id;
  try {
    const order = await get(path`v1/ports/${port}/orders/${name}`);
    for (const step of order.history) wanted.ids.add(step.client_id);
    if (wanted === watched) show($("order-story"), summary(order), ...steps(order));
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    if (wanted === watched) say(error.message || "The venue did not answer.", "sell");
  }
  const took = performance.now() - started;
  setTimeout(() => (wanted.ready = true), REST * took);
}

function summary(order) {
  const limit = order.limit ? `@ ${price(order.limit)}` : "unpriced";
  const terms = `${words(order.side)} ${count(order.shares)} ${visible(order.symbol)} ${limit}`;
  const names = [visible(order.client_id), visible(order.mpid), words(order.type), order.tif.toUpperCase()];
  const progress = [
    `${count(order.executed_shares)} executed`,
    `${count(order.open_shares)} open`,
    `as of ${$("time").textContent}`,
    ...(order.waiting ? [`waiting: ${words(order.waiting)}`] : []),
  ];
  const state = el("span", `badge ${STATES[order.state]}`, order.state);
  return el(
    "div",
    "summary",
    el("p", "", el("span", sideClass(order.side), terms), state),
    el("p", "dim", names.join(" · ")),
    el("p", "dim", progress.join(" · ")),
  );
}

function steps({ history }) {
  const items = history.slice(-MOST_STEPS).map((step) => {
    const ending = `, ${step.rule}`; // the rule has a place of its own
    const text = step.text.endsWith(ending) ? step.text.slice(0, -ending.length) : step.text;
    return el(
      "li",
      "",
      el("span", "dim", toMillisecond(step.time)),
      el("span", "dim", `${count(step.open_shares)} open`),
      el("span", "rule", step.rule),
      el("p", "", visible(text)),
    );
  });
  const earlier = history.length - items.length;
  const note = el("p", "empty", earlier ? `${count(earlier)} earlier steps are left out.` : "");
  return [note, el("ol", "", ...items)];
}

onSubmit($("look-up"), () => lookUp($("order-port").value, $("order-id").value));
