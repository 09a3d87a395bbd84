// What one poll asks for, and what happens when it fails.

import { Refusal, Unreachable, get, path, token } from "./api.js";
import { showClock } from "./clock.js";
import { aimEvents } from "./events.js";
import { aimFaults } from "./faults.js";
import { secondsOf } from "./format.js";
import { showHalts } from "./halts.js";
import { chosenCross, showImbalances } from "./imbalance.js";
import { levelsThatFit, showLadder } from "./ladder.js";
import { forgetMessages, refreshMessages } from "./messages.js";
import { followPorts, forgetOrder } from "./order.js";
import { showOrders } from "./orders.js";
import { startPolling } from "./poller.js";
import { showPorts } from "./ports.js";
import { showQuote } from "./quote.js";
import { showRisk } from "./risk.js";
import { select, selected } from "./selection.js";
import { showLive, showTrouble } from "./status.js";
import { aimTicket } from "./ticket.js";
import { askForToken } from "./token.js";
import { showTrades } from "./trades.js";
import { showWatchlist, soughtPrefix } from "./watchlist.js";

const SLOW = 2500;

let previous = null; // the last poll's clock, unless the venue has been away since

async function refreshClock() {
  const clock = await get("v1/clock");
  // With a manual clock, a venue that starts afresh gives its session the same name again.
  if (clock.session !== previous?.session || secondsOf(clock.time) < secondsOf(previous.time)) {
    forgetMessages();
    forgetOrder();
  }
  previous = clock;
  showClock(clock);
  return clock;
}

async function refreshSymbol(symbol, clock) {
  const root = path`v1/symbols/${symbol}`;
  let depth;
  try {
    depth = await get(`${root}/depth?levels=${levelsThatFit()}`);
  } catch (error) {
    if (error.status === 404) return select("symbol", null);
    throw error;
  }
  const open = await get(`${root}/orders`);
  const { trades } = await get(`${root}/trades`);
  const run = await get(`${root}/imbalances${chosenCross() && `?cross=${chosenCross()}`}`);
  showQuote(depth);
  aimEvents(depth.symbol);
  showLadder(depth, open.orders);
  showOrders(open, depth.symbol);
  showTrades(trades, depth.symbol);
  showImbalances(run, clock);
}

// One call after another, so that orders get their turn on the venue's event loop in between.
async function refresh() {
  const clock = await refreshClock();
  const prefix = soughtPrefix();
  const watchlist = await get(path`v1/watchlist?prefix=${prefix}`);
  const symbol = selected("symbol")?.toUpperCase() || watchlist.symbols[0]?.symbol;
  showWatchlist(watchlist, prefix, symbol);
  const { mpids: accounts } = await get("v1/mpids");
  const mpids = accounts.map((each) => each.mpid);
  aimTicket(symbol ?? "", mpids, clock.rules);
  if (symbol) await refreshSymbol(symbol, clock);
  showHalts(await get("v1/halts"));
  showRisk(accounts, await get("v1/positions"), symbol ?? "");
  const { ports } = await get("v1/ports");
  const port = ports.find((each) => each.name === selected("port")) ?? ports[0];
  showPorts(ports, port);
  aimFaults(port);
  followPorts(ports);
  if (port) await refreshMessages(port);
}

async function poll() {
  const late = () => showTrouble("Busy", "The venue is busy or not answering. Waiting for it…");
  const timer = setTimeout(late, SLOW);
  try {
    await refresh();
    showLive();
  } catch (error) {
    if (error.status === 401 || (error.status === 403 && token.get())) {
      askForToken(error);
      return false;
    } else if (error instanceof Refusal) {
      showTrouble("Refused", `The venue refused: ${error.message}. These figures are old.`);
    } else if (error instanceof Unreachable) {
      previous = null;
      showTrouble("Offline", "The venue is unreachable, and these figures are old. Trying again…");
    } else {
      showTrouble("Failed", `The console has failed: ${error}`);
      throw error;
    }
  } finally {
    clearTimeout(timer);
  }
  return true;
}

startPolling(poll);
