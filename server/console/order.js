// One order's history, with the rule behind each step.

import { Refusal, Unreachable, get, path } from "./api.js";
import { $, el, onSubmit, show } from "./dom.js";
import { count, price, sideClass, toMillisecond, visible, words } from "./format.js";
import { takesOrders } from "./ports.js";

const STATES = { open: "buy", filled: "", canceled: "warn", rejected: "sell" };
const MOST_STEPS = 500;
const CONSOLE = "*console";

let watched = null; // the order on show
let sequences = new Map(); // each port's next outbound message, at the last poll

function say(text, colour = "") {
  show($("order-story"), el("p", "empty", el("span", colour, text)));
}

export function forgetOrder() {
  watched = null;
  say("Click an order or a message, or give a port and an order's id, to see which rule did what to it.");
}

/** An open order is looked up again once its port has sent something. */
export function followPorts(ports) {
  sequences = new Map(ports.filter(takesOrders).map((port) => [port.name, port.next_sequence]));
  sequences.set(CONSOLE, NaN); // it sends nothing, so there is always reason to look
  const names = [...sequences.keys()];
  if (String(names) !== String([...$("order-port").options].map((option) => option.value))) {
    $("order-port").replaceChildren(...names.map((name) => new Option(name)));
  }
  if (watched?.again < performance.now() && watched.sequence !== sequences.get(watched.port)) {
    load(watched.port, watched.id);
  }
}

export function lookUp(port, id) {
  $("order-port").value = port;
  $("order-id").value = id;
  say("Searching…");
  load(port, id);
}

/** A browser would read "." or ".." as a step in the path. The venue ignores trailing spaces. */
export const orderPath = (port, id) =>
  path`v1/ports/${port}/orders/${/^\.\.?$/.test(id) ? `${id} ` : id}`;

/** Without its rule, which has a place of its own. */
export function reasonOf({ text, rule }) {
  return visible(text.endsWith(`, ${rule}`) ? text.slice(0, -rule.length - 2) : text);
}

async function load(port, id) {
  const wanted = { port, id, sequence: sequences.get(port), again: Infinity };
  watched = wanted;
  const started = performance.now();
  try {
    const order = await get(orderPath(port, id));
    if (wanted !== watched) return;
    show($("order-story"), summary(order), ...steps(order));
    // The venue searches its journal, so the rest grows steeply: 0.4 s after 0.1, and 40 after 1.
    const took = performance.now() - started;
    if (order.state === "open") wanted.again = performance.now() + (took * took) / 25;
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    if (wanted === watched) say(error.message || "The venue did not answer.", "sell");
  }
}

function summary(order) {
  const limit = order.limit ? `@ ${price(order.limit)}` : "unpriced";
  const terms = `${words(order.side)} ${count(order.shares)} ${visible(order.symbol)} ${limit}`;
  const names = [
    visible(order.client_id),
    visible(order.mpid),
    words(order.type),
    order.tif.toUpperCase(),
    ...(order.peg ? [`${order.peg} peg`] : []),
    ...(order.cross ? [`on ${order.cross}`] : []),
  ];
  // The clock on show may be a poll behind.
  const asOf = [$("time").textContent, order.history.at(-1).time.slice(0, 8)].sort().pop();
  const progress = [
    `${count(order.executed_shares)} executed`,
    `${count(order.open_shares)} open`,
    ...(order.state === "open" ? [`as of ${asOf}`] : []),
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
  const items = history.slice(-MOST_STEPS).map((step) =>
    el(
      "li",
      "",
      el("span", "dim", toMillisecond(step.time)),
      el("span", "dim", `${count(step.open_shares)} open`),
      el("span", "rule", step.rule),
      el("p", "", reasonOf(step)),
    ),
  );
  const earlier = history.length - items.length;
  const note = el("p", "empty", earlier ? `${count(earlier)} earlier steps are left out.` : "");
  return [note, el("ol", "", ...items)];
}

onSubmit($("look-up"), () => lookUp($("order-port").value, $("order-id").value));
