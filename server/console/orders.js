// The members' open orders in the chosen symbol.

import { path } from "./api.js";
import { $, arrowKeys, button, el, show, syncRows, write } from "./dom.js";
import { compact, count, price, sideClass, visible, words } from "./format.js";
import { lookUp, orderPath } from "./order.js";
import { command } from "./status.js";

export function placeOf({ shares_ahead: ahead, waiting }) {
  if (ahead === null) return waiting ? words(waiting) : "";
  return ahead ? `${compact(ahead)} ahead` : "first";
}

export function showOrders({ orders, complete }, symbol) {
  syncRows(
    $("order-rows"),
    orders,
    (order) => `${order.order_id} ${order.port} ${order.client_id}`,
    create,
    (row, order) => {
      const at = order.price ?? order.limit;
      const terms = `${count(order.open_shares)} ${at ? `@ ${price(at)}` : "unpriced"}`;
      row.dataset.open = order.open_shares;
      row.firstChild.title = `${words(order.type)} on ${order.port}: show its history`;
      show(
        row.firstChild,
        el("span", "", order.mpid),
        el("span", "name", visible(order.client_id)),
        el("span", sideClass(order.side), `${words(order.side)} ${terms}`),
        el("span", "place dim", placeOf(order)),
      );
    },
  );
  write($("orders-note"), complete ? "" : "the latest only");
  write($("orders-empty"), orders.length || !complete ? "" : `No member has an order in ${symbol}.`);
}

function create({ port, client_id: id }) {
  const row = el("div", "controls");
  const control = (name, body) => {
    const action = name.toLowerCase();
    const act = (event) => {
      // The next row takes this one's place, and a double click must not reach it.
      if (event.detail > 1) return;
      command(`The ${action} of ${visible(id)}`, orderPath(port, id) + path`/${action}`, body());
    };
    return Object.assign(button("", act, name), { ariaLabel: `${name} ${visible(id)}` });
  };
  const shares = () => Math.min($("fill-shares").value || Infinity, row.dataset.open);
  row.append(
    button("terms", () => lookUp(port, id)),
    control("Fill", () => ({ shares: shares() })),
    control("Cancel", () => ({})),
  );
  return row;
}

arrowKeys($("order-rows"), ".terms");
