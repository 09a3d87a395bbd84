// A firm's position, P&L and rejects, and the way to its report.

import { Refusal, Unreachable, fetchFile, path, token } from "./api.js";
import { el } from "./dom.js";
import { count, signed } from "./format.js";
import { showRefusal } from "./status.js";

const colour = (number) => (number > 0 ? "buy" : number < 0 ? "sell" : "dim");

export function holdings({ positions, pnl, fees, net_pnl: net, rejects }, symbol) {
  const held = Object.hasOwn(positions, symbol) ? positions[symbol] : 0;
  const others = Object.entries(positions).filter(([each]) => each !== symbol);
  const position = el("span", "position", `${symbol} `, el("span", colour(held), signed(held)));
  if (others.length) position.append(el("span", "dim", ` & ${count(others.length)}`));
  position.title = others.map(([each, shares]) => `${each} ${signed(shares)}`).join(", ");
  const result = el("span", `pnl ${colour(Number(net))}`, signed(Number(net), "$", 2));
  result.title = `P&L in all symbols: $${pnl}, less fees of $${fees}`;
  const refused = el("span", `rejects ${rejects ? "warn" : "dim"}`, `${count(rejects)} rej`);
  refused.title = "Rejects";
  return [position, result, refused];
}

export function reportLink(mpid) {
  const href = path`v1/mpids/${mpid}/report?format=html`;
  const link = Object.assign(el("a", "end", "Report"), { href, target: "_blank" });
  link.ariaLabel = `Report of ${mpid}`;
  // A link cannot carry the token, so the page is then fetched and saved.
  link.addEventListener("click", (event) => {
    if (!token.get()) return;
    event.preventDefault();
    save(href, `${mpid}.html`);
  });
  return link;
}

async function save(url, download) {
  try {
    const href = URL.createObjectURL(await fetchFile(url));
    Object.assign(el("a"), { href, download }).click();
    URL.revokeObjectURL(href);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Unreachable)) throw error;
    showRefusal("The report", error);
  }
}
