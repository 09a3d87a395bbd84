// The symbols to choose from.

import { get, path } from "./api.js";
import { $, arrowKeys, button, el, onSubmit, show, syncRows, write } from "./dom.js";
import { change, count, price } from "./format.js";
import { pollNow } from "./poller.js";
import { select } from "./selection.js";

export const soughtPrefix = () => $("prefix").value.trim().toUpperCase();

export function showWatchlist({ count: total, symbols }, prefix, current) {
  const create = ({ symbol }) => button("", () => select("symbol", symbol));
  syncRows(
    $("symbol-rows"),
    symbols,
    (each) => each.symbol,
    create,
    (row, each) => {
      const { percent, className } = change(each.last_sale, each.prior_close);
      row.ariaCurrent = String(each.symbol === current);
      show(
        row,
        el("span", "name", each.symbol),
        el("span", each.last_sale ? "" : "dim", price(each.last_sale ?? each.prior_close)),
        each.state === "trading"
          ? el("span", `change ${className}`, percent)
          : el("span", "change warn", each.state),
      );
    },
  );
  const more = total - symbols.length;
  const none = prefix ? `No symbol begins with ${prefix}.` : "The config lists no symbols.";
  write($("symbol-note"), more ? `${count(more)} more: type to find one.` : total ? "" : none);
}

arrowKeys($("symbol-rows"));
$("prefix").addEventListener("input", pollNow);

onSubmit($("find"), async () => {
  // The list on show may be a keystroke behind. A failure is for the next poll to report.
  const found = await get(path`v1/watchlist?prefix=${soughtPrefix()}`).catch(() => null);
  if (!found?.count) return;
  $("prefix").value = "";
  select("symbol", found.symbols[0].symbol);
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  $("prefix").select();
});
