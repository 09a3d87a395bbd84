// The chosen symbol's prices and state.

import { $, el, figure, show, write } from "./dom.js";
import { NONE, change, price } from "./format.js";
import { aimHaltControls, stateOf } from "./halts.js";

const pair = (low, high, between = "×") =>
  low || high ? `${price(low)} ${between} ${price(high)}` : NONE;

/** Left out of a narrow window, where the ladder or the change says the same. */
const roomy = (node) => Object.assign(node, { className: "roomy" });

export function showQuote(view) {
  const { nbbo, quote, away_quote: away, luld } = view;
  const { amount, percent, className } = change(view.last_sale, view.prior_close);
  document.title = `${view.symbol} ${view.last_sale ?? ""} · Crossbook`;
  write($("symbol"), view.symbol);
  write($("last"), view.last_sale ? price(view.last_sale) : "");
  write($("change"), `${amount} ${percent}`, className);
  const [state, colour] = stateOf(view);
  const flags = [el("span", `badge ${colour}`, `${state} ${view.halt_code ?? ""}`.trim())];
  if (luld.state !== "normal") flags.push(el("span", "badge warn", `${luld.state} state`));
  if (view.short_sale_restricted) flags.push(el("span", "badge warn", "Rule 201"));
  show($("flags"), ...flags);
  show(
    $("quote-figures"),
    figure("NBBO", pair(nbbo.bid, nbbo.ask)),
    roomy(figure("Our quote", pair(quote.bid, quote.ask))),
    figure("Away quote", pair(away.bid, away.ask)),
    roomy(figure("LULD bands", pair(luld.lower, luld.upper, "–"))),
    roomy(figure("Prior close", price(view.prior_close))),
    figure("Open", price(view.official_open)),
    figure("Close", price(view.official_close)),
  );
  aimHaltControls(view);
}
