// Each port's state.

import { $, arrowKeys, button, el, show, syncRows, write } from "./dom.js";
import { count, words } from "./format.js";
import { select } from "./selection.js";

export const takesOrders = (port) => !["drop", "itch", "glimpse", "utp"].includes(port.protocol);

function faultsOf(port) {
  const active = ([name, value]) => (name === "heartbeats" ? !value : value);
  return Object.entries(port.faults)
    .filter(active)
    .map(([name, value]) => `${words(name)} ${value}`);
}

function describe(port) {
  const logins = port.connections > 1 ? `${port.connections} logged in` : "logged in";
  return [
    `${port.name} :${port.port}`,
    port.connections ? logins : "not logged in",
    ...faultsOf(port),
    `in ${count(port.received)}`,
    `next out ${count(port.next_sequence)}`,
  ].join(" · ");
}

export function showPorts(ports, current) {
  const create = ({ name }) => button("", () => select("port", name));
  syncRows(
    $("port-rows"),
    ports,
    (port) => port.name,
    create,
    (row, port) => {
      const faulty = faultsOf(port).length > 0;
      row.ariaCurrent = String(port === current);
      row.title = describe(port);
      show(
        row,
        port.connections ? el("span", "light on", "●") : el("span", "light", "○"),
        el("span", "name", port.name),
        el(
          "span",
          faulty ? "warn" : "dim",
          faulty ? "fault" : port.name === port.protocol ? "" : port.protocol,
        ),
        el(
          "span",
          port.open_orders ? "" : "dim",
          takesOrders(port) ? count(port.open_orders) : " ",
        ),
      );
    },
  );
  write($("port-note"), ports.length ? "" : "The config lists no ports.");
  write($("port-detail"), current ? describe(current) : "");
  $("port-detail").title = $("port-detail").textContent;
}

arrowKeys($("port-rows"));
