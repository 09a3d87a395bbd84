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

const keyOf = (order) => `${order.order_id} ${order.port} ${order.client_id}`;

let listed = [];

/** Under the pointer the rows hold still, so that a click reaches the order that was aimed at. */
function arranged(orders) {
  if (!$("order-rows").matches(":hover")) return orders;
  const fresh = new Map(orders.map((order) => [keyOf(order), order]));
  return listed.map((order) => fresh.get(keyOf(order)) ?? { ...order, gone: true });
}

export const forgetOrders = () => (listed = []);

export function showOrders({ orders, complete }, symbol) {
  listed = arranged(orders);
  syncRows(
    $("order-rows"),
    listed,
    keyOf,
    create,
    (row, order) => {
      const at = order.price ?? order.limit;
      const terms = `${count(order.open_shares)} ${at ? `@ ${price(at)}` : "unpriced"}`;
      row.classList.toggle("gone", Boolean(order.gone));
      for (const each of [...row.children].slice(1)) each.disabled = Boolean(order.gone);
      row.dataset.open = order.open_shares;
      row.firstChild.title = `${visible(order.client_id)}: ${words(order.type)} on ${order.port}`;
      show(
        row.firstChild,
        el("span", "", order.mpid),
        el("span", "name", visible(order.client_id)),
        el("span", sideClass(order.side), `${order.side.replace("_exempt", "")} ${terms}`),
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
      // A double click must not fill it twice.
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
