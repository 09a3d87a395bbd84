// The depth ladder: offers above, bids below, and the bands at either end.

import { $, el, show, write } from "./dom.js";
import { compact, count, decimalsOf, price } from "./format.js";
import { placeOf } from "./orders.js";
import { setTicketPrice } from "./ticket.js";

const ROW_HEIGHT = 18;
const OTHER_ROWS_HEIGHT = 86; // the headings, the bands and the spread
const MOST_LEVELS = 50;
const KINDS = ["displayed", "repriced", "hidden"];

export function levelsThatFit() {
  const rows = Math.floor(($("ladder").clientHeight - OTHER_ROWS_HEIGHT) / ROW_HEIGHT / 2);
  return Math.min(Math.max(rows, 1), MOST_LEVELS);
}

export function showLadder(depth, orders) {
  const { nbbo, away_quote: away, luld } = depth;
  const rows = levelsThatFit();
  const bids = withAway(depth.bids, away.bid, -1).slice(0, rows);
  const asks = withAway(depth.asks, away.ask, 1).slice(0, rows);
  const all = [...bids, ...asks];
  const decimals = decimalsOf([...all.map((level) => level.price), luld.lower ?? "1.00"]);
  const largest = Math.max(1, ...all.map((x) => x.displayed + x.repriced + x.hidden));

  function side(levels, key, national, bandName) {
    const size = away[`${key}_size`];
    const filled = levels.map((level) => {
      const best = level.price === nbbo[key] ? national : "";
      const mark = level.price === away[key] ? `away ${size ? compact(size) : ""}`.trim() : "";
      const here = orders.filter(
        (x) => x.price === level.price && !x.waiting && (x.side === "buy") === (key === "bid"),
      );
      return levelRow(level, decimals, largest, best, mark, here);
    });
    const blank = Array.from({ length: rows - levels.length }, () => el("tr", "", el("td")));
    const more = depth[`${key}_levels`] - levels.filter((level) => !level.awayOnly).length;
    return [...filled, ...blank, bandRow(luld[bandName], bandName, decimals, more)];
  }

  show($("ask-rows"), ...side(asks, "ask", "NBO", "upper").reverse());
  show($("bid-rows"), ...side(bids, "bid", "NBB", "lower"));
  write($("spread"), spread(nbbo, all.length));
  write($("depth-note"), note(all));
}

/** The away quote gets a row even where we have no shares. `worse` is the way that prices worsen. */
function withAway(levels, away, worse) {
  if (!away || levels.some((level) => level.price === away)) return levels;
  const empty = { price: away, displayed: 0, repriced: 0, hidden: 0, shown: 0, exact: true };
  return [...levels, { ...empty, awayOnly: true }].sort((a, b) => worse * (a.price - b.price));
}

/** With a title, in case the column is too narrow for the text. */
const cell = (kind, text) => Object.assign(el("td", kind, text), { title: text });

function levelRow(level, decimals, largest, national, mark, orders) {
  const digits = (shares) => (shares < 1e6 ? count(shares) : compact(shares));
  const figure = (shares) => (shares ? (level.exact ? "" : "~") + digits(shares) : "");
  const fromBetter = level.shown - level.displayed;
  const repriced = [figure(level.repriced), fromBetter ? `(${figure(fromBetter)})` : ""];
  const bars = KINDS.map((kind) => {
    const bar = el("span", kind);
    bar.style.width = `${(100 * level[kind]) / largest}%`;
    return bar;
  });
  return el(
    "tr",
    national ? "level best" : "level",
    el("td", "national", national),
    cell("price", price(level.price, decimals)),
    cell("displayed", figure(level.displayed)),
    cell("repriced", repriced.join(" ").trim()),
    cell("hidden", figure(level.hidden)),
    el("td", "wide", el("div", "sizes", ...bars), ...members(orders), el("span", "marks", mark)),
  );
}

/** The first of the members' orders at a level, and how many follow it. */
function members(orders) {
  if (!orders.length) return [];
  const ahead = (order) => order.shares_ahead ?? Infinity;
  const queue = orders.toSorted((a, b) => ahead(a) - ahead(b));
  const text = `${queue[0].mpid} ${placeOf(queue[0])}${queue[1] ? ` +${queue.length - 1}` : ""}`;
  const title = queue.map((x) => `${x.mpid}, ${count(x.open_shares)} shares: ${placeOf(x)}`);
  return [Object.assign(el("span", "member", text), { title: title.join("\n") })];
}

function bandRow(band, name, decimals, more) {
  const label = el("td", "left", band ? `${name} band` : `no ${name} band`);
  label.colSpan = 3;
  const rest = el(
    "td",
    "wide",
    el("span", "marks", more ? `${count(more)} more ${more > 1 ? "levels" : "level"}` : ""),
  );
  const at = el("td", "price", band ? price(band, decimals) : "");
  return el("tr", "band", el("td"), at, label, rest);
}

function spread({ bid, ask }, levels) {
  if (!levels) return "No orders rest here, and there is no away quote";
  if (!bid || !ask) return bid || ask ? "The NBBO is one-sided" : "There is no NBBO";
  const decimals = decimalsOf([bid, ask]);
  const width = ask - bid;
  const state = width > 0 ? `spread ${width.toFixed(decimals)}` : width ? "crossed" : "locked";
  return `NBBO ${price(bid, decimals)} × ${price(ask, decimals)} · ${state}`;
}

function note(levels) {
  if (levels.some((level) => !level.exact)) return "~ too many orders to split exactly";
  const repriced = levels.some((level) => level.shown > level.displayed);
  return repriced ? "( ) displayed here, ranked at a better price" : "";
}

// Not a click: a poll may replace the row before the button is let go.
$("ladder").addEventListener("pointerdown", (event) => {
  const cell = event.target.closest(".level")?.querySelector(".price");
  if (cell) setTicketPrice(cell.textContent);
});
