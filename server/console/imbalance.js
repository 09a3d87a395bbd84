// The imbalance indicators on the way to a cross, and the cross itself.

import { $, figure, show, write } from "./dom.js";
import { compact, count, price, secondsOf, timeOf } from "./format.js";
import { Plot, label, line, shape } from "./plot.js";
import { pollNow } from "./poller.js";

const NAMES = { open: "Opening Cross", close: "Closing Cross", halt: "Halt Cross" };
const OPEN = secondsOf("09:30:00");
const LONGEST_INTERVAL = 10; // seconds between indicators; a longer silence is a halt
const MARK_STEPS = [10, 30, 60, 120, 300, 600, 1800, 3600, 86400];

const plot = new Plot($("imbalance-plot"), draw, (fraction, run) => {
  const at = run.start + fraction * (run.end - run.start);
  const span = fraction === null ? run.spans.at(-1) : run.spans.findLast((x) => x.from <= at);
  showFigures(run, span ?? run.spans[0], fraction !== null);
});

export const chosenCross = () => $("cross").value;

export function showImbalances(run, clock) {
  const close = secondsOf(clock.close);
  if (run.indicators.length) {
    const description = `Reference, near and far prices for the ${NAMES[run.cross]}`;
    return plot.show(laidOut(run, close), description);
  }
  const starts = {
    open: `for the open go out from ${clock.rules === "filings" ? "09:28" : "09:25"}`,
    close: `for the close go out from ${timeOf(close - 600).slice(0, 5)}`,
    halt: "for a Halt Cross go out while a symbol is quote-only or paused",
  };
  const next = run.cross ?? (secondsOf(clock.time) < OPEN ? "open" : "close");
  plot.clear(`No indicators to plot. Those ${starts[next]}.`);
  showFigures(run, null, false);
}

/** Each indicator holds until the next, unless the symbol was halted between them. */
function laidOut({ cross, indicators, result }, close) {
  const spans = indicators.map((each, at) => {
    const following = indicators[at + 1] ?? result;
    const until = secondsOf(each.until);
    const next = following ? secondsOf(following.time) : Infinity;
    return {
      ...each,
      from: secondsOf(each.time),
      to: next - until <= LONGEST_INTERVAL ? next : until,
    };
  });
  const first = spans[0].from;
  const last = result ? secondsOf(result.time) : spans.at(-1).to;
  const [start, end] = {
    open: [Math.min(first, OPEN - 120), OPEN],
    close: [close - 600, close],
    halt: [first, Math.max(last, first + 300)],
  }[cross];
  return { cross, result, spans, start, end };
}

function showFigures({ cross, result }, span, pointing) {
  const figures = [];
  let note = NAMES[cross] ?? "";
  if (span) {
    const side = ["buy", "sell"].includes(span.direction) ? span.direction : "";
    const imbalance = `${count(span.imbalance_shares)} ${side}`.trim();
    figures.push(
      figure("Paired", count(span.paired_shares)),
      figure("Imbalance", span.direction === "no_orders" ? "no orders" : imbalance, "", side),
      ...["Reference", "Near", "Far"].map((name) => {
        const kind = name.toLowerCase();
        return figure(name, price(span[`${kind}_price`]), `key ${kind}`);
      }),
    );
    note += ` · ${(pointing ? span.time : span.until).slice(0, 8)}`;
    if (span.early) note += " · early: no near or far price";
    if (span.market_side) note += ` · market ${span.market_side}`;
  }
  if (result) {
    const print = result.shares ? `${count(result.shares)} @ ${price(result.price)}` : "nothing";
    figures.push(
      figure(`Crossed at ${result.time.slice(0, 8)}`, print + (result.broken ? ", broken" : "")),
    );
  }
  show($("imbalance-figures"), ...figures);
  write($("imbalance-note"), note);
}

function draw(frame, { spans, result, start, end }) {
  const x = (seconds) => frame.x((seconds - start) / (end - start));
  const kinds = ["far", "near", "reference"];
  const prices = spans.flatMap((span) => kinds.map((kind) => span[`${kind}_price`]));
  const known = [...prices, result?.price].filter(Boolean).map(Number);
  const tagged = result?.price ?? spans.at(-1).reference_price;
  const shapes = known.length ? frame.priceGrid(known, tagged) : [];

  const step = MARK_STEPS.find((each) => x(start + each) - x(start) >= (each < 60 ? 70 : 48));
  for (let at = Math.ceil(start / step) * step; at <= end; at += step) {
    shapes.push(
      ...frame.timeMark((at - start) / (end - start), timeOf(at).slice(0, step < 60 ? 8 : 5)),
    );
  }

  for (const kind of kinds) {
    let d = "";
    let reached = null;
    for (const span of spans) {
      const value = span[`${kind}_price`];
      if (!value) continue;
      const y = frame.y(value);
      d += `${reached === span.from ? `V${y}` : `M${x(span.from)},${y}`}H${x(span.to)}`;
      reached = span.to;
    }
    if (d) shapes.push(shape("path", `line ${kind}`, { d }));
  }
  if (result?.price) {
    shapes.push(
      shape("circle", "dot", { cx: x(secondsOf(result.time)), cy: frame.y(result.price), r: 4 }),
    );
  }
  if (tagged) shapes.push(...frame.priceTag(price(tagged), result?.price ? "crossed" : ""));
  return [...shapes, ...imbalanceBars(frame, spans, x)];
}

/** Buy imbalances stand above the line, and sell imbalances hang below it. */
function imbalanceBars(frame, spans, x) {
  const sized = spans.filter((span) => span.imbalance_shares);
  if (!sized.length) return [];
  const signed = (span) => (span.direction === "buy" ? 1 : -1) * span.imbalance_shares;
  const [most, least] = [Math.max(0, ...sized.map(signed)), Math.min(0, ...sized.map(signed))];
  const top = frame.divide + 4;
  const y = (shares) => top + ((most - shares) / (most - least)) * (frame.bottom - top);
  const bars = ["buy", "sell"].map((side) => {
    const own = sized.filter((span) => span.direction === side);
    const right = (span) => Math.max(x(span.to), x(span.from) + 1);
    const boxes = own.map(
      (each) => `M${x(each.from)},${y(0)}V${y(signed(each))}H${right(each)}V${y(0)}Z`,
    );
    return shape("path", `bars ${side}`, { d: boxes.join("") });
  });
  return [
    line(frame.left, y(0), frame.right, y(0)),
    ...bars,
    label(frame.right + 8, top + 4, most ? `${compact(most)} B` : "0"),
    label(frame.right + 8, frame.bottom - 6, least ? `${compact(-least)} S` : "0"),
  ];
}

$("cross").addEventListener("change", pollNow);
