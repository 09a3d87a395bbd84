// Each firm: its holdings, its exposures against its levels, and its Kill Switch.

import { path } from "./api.js";
import { $, button, el, show, syncRows, write } from "./dom.js";
import { compact, count } from "./format.js";
import { holdings, reportLink } from "./positions.js";
import { command } from "./status.js";

const EXPOSURES = { gross_executed: "Executed", gross_notional: "Notional" };

export function showRisk(accounts, positions, symbol) {
  const held = new Map(positions.mpids.map((each) => [each.mpid, each]));
  syncRows(
    $("risk-rows"),
    accounts,
    (account) => account.mpid,
    create,
    (row, account) => {
      const [heading, figures, gauges] = row.children;
      const [, state, , trip, reactivate] = heading.children;
      row.classList.toggle("killed", account.killed);
      if (account.killed) write(state, "Killed", "badge sell");
      else write(state, `${count(account.open_orders)} open`, "dim");
      const [offered, withdrawn] = account.killed ? [reactivate, trip] : [trip, reactivate];
      offered.hidden = false;
      if (document.activeElement === withdrawn) offered.focus();
      withdrawn.hidden = true;
      if (held.has(account.mpid)) show(figures, ...holdings(held.get(account.mpid), symbol));
      show(gauges, ...Object.keys(EXPOSURES).map((key) => gauge(account, key)));
    },
  );
  write($("positions-note"), positions.current ? "" : `as of ${positions.time.slice(0, 8)}`);
  write($("risk-note"), accounts.length ? "" : "The config lists no participants.");
}

function create({ mpid }) {
  const control = (className, name, what, action) => {
    const act = (event) => {
      // The other button takes this one's place, and a double click must not reach it.
      if (event.detail < 2) command(`${what} of ${mpid}`, path`v1/mpids/${mpid}/${action}`);
    };
    const node = button(className, act, name);
    node.ariaLabel = `${name} ${mpid}`;
    return node;
  };
  const heading = el(
    "div",
    "controls",
    el("strong", "", mpid),
    el("span"),
    reportLink(mpid),
    control("danger", "Trip", "The trip", "trip"),
    control("", "Reactivate", "The reactivation", "reactivate"),
  );
  return el("div", "account", heading, el("div", "holdings"), el("div"));
}

function gauge(account, key) {
  const [value, level] = [Number(account.exposure[key]), Number(account[key])];
  const percent = level ? (100 * value) / level : 0;
  const colour = percent > 90 ? "sell" : percent > 50 ? "warn" : "buy";
  const fill = el("div", colour);
  fill.style.width = `${Math.min(percent, 100)}%`;
  const against = level
    ? [el("span", "dim", ` of $${compact(level)} `), el("span", colour, `${Math.floor(percent)}%`)]
    : [el("span", "dim", ", no level")];
  const node = el(
    "div",
    "gauge",
    el("span", "dim", EXPOSURES[key]),
    el("span", "", `$${compact(value)}`, ...against),
    el("div", "track", fill),
  );
  node.title = `$${count(value)}${level ? ` of $${count(level)}` : ""}`;
  return node;
}
