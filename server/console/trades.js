// The latest trades, listed and plotted.

import { offerBreak } from "./breaks.js";
import { $, arrowKeys, el, syncRows, write } from "./dom.js";
import { compact, count, decimalsOf, price, toMillisecond } from "./format.js";
import { Plot, label, shape } from "./plot.js";

const LISTED = 100;
const CONTINUOUS = ["displayed", "hidden"];
const LABEL_WIDTH = 110;

const plot = new Plot($("price-plot"), draw, (fraction, trades) => {
  const trade = trades[Math.round((fraction ?? 1) * (trades.length - 1))];
  const pointed = `${toMillisecond(trade.time)}  ${count(trade.shares)} @ ${price(trade.price)}`;
  const all = trades.length === 1 ? "one trade" : `last ${trades.length} trades`;
  write($("price-note"), fraction === null ? all : pointed);
});

export function showTrades(trades, symbol) {
  let tick = ""; // a trade at an unchanged price keeps the colour of the last change
  const ticked = trades.map((trade, at) => {
    const moved = at ? trade.price - trades[at - 1].price : 0;
    if (moved) tick = moved > 0 ? "buy" : "sell";
    return { ...trade, tick };
  });
  const listed = ticked.slice(-LISTED).reverse();
  const decimals = decimalsOf(listed.map((trade) => trade.price));
  syncRows(
    $("trade-rows"),
    listed,
    (x) => `${x.match_number} ${x.time} ${x.shares} ${x.price}`, // a reset uses the numbers again
    (trade) => {
      const row = el("tr", "", el("td", "left", breakButton(trade)), el("td"), el("td"), el("td"));
      row.addEventListener("click", () => row.matches(".broken") || offerBreak(trade));
      return row;
    },
    (row, trade) => {
      const kind = CONTINUOUS.includes(trade.kind) ? trade.kind : "cross";
      const note = { displayed: "", hidden: "hid", cross: trade.kind }[kind];
      row.className = trade.broken ? `${kind} broken` : kind;
      row.title = `Match number ${trade.match_number}, at ${trade.time}`;
      write(row.cells[1], price(trade.price, decimals), trade.tick);
      write(row.cells[2], count(trade.shares));
      write(row.cells[3], trade.broken ? "broken" : note);
    },
  );
  write($("trade-note"), trades.length ? "" : `No trades in ${symbol} yet.`);
  const standing = ticked.filter((trade) => !trade.broken);
  if (standing.length) return plot.show(standing, `The prices of the latest trades in ${symbol}`);
  plot.clear("The chart begins with the first trade.");
  write($("price-note"), "");
}

function breakButton({ time, match_number: match }) {
  return Object.assign(el("button", "dim", time.slice(0, 8)), { ariaLabel: `Break trade ${match}` });
}

arrowKeys($("trade-rows"), "button");

// Trades are evenly spaced: on a clock that stops and jumps, a time axis would pile them up.
function draw(frame, trades) {
  const last = trades.at(-1);
  const across = (at) => (trades.length > 1 ? at / (trades.length - 1) : 1);
  const shapes = frame.priceGrid(
    trades.map((trade) => Number(trade.price)),
    last.price,
  );
  const every = Math.ceil((trades.length * LABEL_WIDTH) / (frame.right - frame.left));
  for (let at = 0; at < trades.length; at += every) {
    shapes.push(...frame.timeMark(across(at), trades[at].time.slice(0, 8)));
  }
  const steps = trades.map((trade, at) => `H${frame.x(across(at))}V${frame.y(trade.price)}`);
  const d = `M${frame.left},${frame.y(trades[0].price)}${steps.join("")}`;
  shapes.push(shape("path", "area", { d: `${d}V${frame.divide}H${frame.left}Z` }));
  shapes.push(shape("path", "line", { d }));

  // A cross would dwarf every other bar, so it is cut off and gets a dot.
  const continuous = trades.filter((trade) => CONTINUOUS.includes(trade.kind));
  const largest = Math.max(...(continuous.length ? continuous : trades).map((x) => x.shares));
  const width = Math.min(Math.max((frame.right - frame.left) / trades.length - 1, 1), 6);
  trades.forEach((trade, at) => {
    const x = frame.x(across(at));
    const height = Math.max(
      Math.min(trade.shares / largest, 1) * (frame.bottom - frame.divide - 4),
      1,
    );
    const bar = { x: x - width / 2, y: frame.bottom - height, width, height };
    shapes.push(shape("rect", `bars ${trade.tick || "dim"}`, bar));
    if (!CONTINUOUS.includes(trade.kind)) {
      shapes.push(shape("circle", "dot", { cx: x, cy: frame.y(trade.price), r: 3.5 }));
    }
  });
  shapes.push(label(frame.right + 8, frame.divide + 10, `${compact(largest)} sh`));
  return [...shapes, ...frame.priceTag(price(last.price))];
}
