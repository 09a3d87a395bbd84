// A decoded message of any protocol, in readable parts.

import { count, timeOf, visible, words } from "./format.js";

const PRICES = /(^price|_price|_collar|_offset|_difference|_band|_high|_low|_last)$/;
const MARKET_PRICE = 2_000_000_000; // and above
const SIDES = {
  ...{ B: "buy", S: "sell", T: "short", E: "short exempt" },
  ...{ 1: "buy", 2: "sell", 5: "short", 6: "short exempt" },
};
const EXEC_TYPES = {
  ...{ 0: "new", 1: "partial fill", 2: "fill", 3: "done for day", 4: "canceled", 5: "replaced" },
  ...{ 6: "pending cancel", 8: "rejected", C: "expired", D: "restated", E: "pending replace" },
};
// The id of the order that was there first, where a message has two.
const IDS = [
  "previous_token",
  "token",
  "previous_user_ref",
  "user_ref",
  "orig_cl_ord_id",
  "cl_ord_id",
];
const ABOUT_NO_ORDER = /mass_cancel|able_.*entry|purge/;
const FRAMING = /^(type|(\w+_)?timestamp|begin_string|body_length|msg_type|checksum)$/;
const IN_HEADLINE = ["side", "shares", "volume", "symbol", "price"];

/** FIX sends text, UTP cents in its short forms and else millionths, the others ten-thousandths. */
function priceOf(message, name, protocol) {
  const value = message[name];
  if (typeof value !== "number")
    return visible(value).replace(/^\d+(\.\d)?$/, (x) => Number(x).toFixed(2));
  if (protocol !== "utp" && value >= MARKET_PRICE) return "market";
  const scale = protocol !== "utp" ? 1e4 : message.type.endsWith("_short") ? 100 : 1e6;
  return (value / scale).toFixed(6).replace(/0{1,4}$/, "");
}

function readable(message, name, protocol) {
  const value = message[name];
  if (PRICES.test(name)) return priceOf(message, name, protocol);
  if (protocol !== "utp") return visible(value);
  if (name.endsWith("volume")) return String(value / 1e6);
  if (typeof value !== "object") return visible(value);
  const appendages = [value].flat().map((each) => `(${fieldsOf(each, protocol)})`);
  return appendages.join("");
}

function fieldsOf(message, protocol) {
  const names = Object.keys(message).filter((x) => !FRAMING.test(x) && String(message[x] ?? ""));
  // What the row already says comes last, where only a row that has been opened shows it.
  const said = (name) => Number(IN_HEADLINE.includes(name) || IDS.includes(name));
  names.sort((a, b) => said(a) - said(b));
  return names.map((name) => `${visible(name)}=${readable(message, name, protocol)}`).join(" ");
}

/** UTP's times are since the epoch, in more digits than a number holds. */
function timeOfMessage({ timestamp }, protocol) {
  if (typeof timestamp !== "number" || protocol === "utp") return null;
  const nanoseconds = protocol === "rash" ? timestamp * 1e6 : timestamp;
  return `${timeOf(Math.floor(nanoseconds / 1e9))}.${String(nanoseconds % 1e9).padStart(9, "0")}`;
}

/** As the admin API spells it. */
function orderId(message) {
  const id = message[IDS.find((name) => name in message)];
  if (id === undefined || ABOUT_NO_ORDER.test(message.type)) return "";
  return message.user_ref_idx ? `${message.user_ref_idx}:${id}` : String(id);
}

function headline(message, protocol) {
  const filled = Number(message.last_shares) > 0;
  const volume = "volume" in message ? readable(message, "volume", protocol) : message.order_qty;
  const shares = filled ? message.last_shares : (message.shares ?? volume);
  const price = filled ? "last_px" : "price";
  const parts = [
    Object.hasOwn(SIDES, message.side) ? SIDES[message.side] : message.side,
    /^\d{1,15}$/.test(shares) ? count(Number(shares)) : shares,
    message.symbol,
    message[price] ? `@ ${priceOf(message, price, protocol)}` : "",
  ];
  return visible(parts.filter(Boolean).join(" "));
}

export function readMessage(message, protocol) {
  const report =
    message.type === "execution_report" && Object.hasOwn(EXEC_TYPES, message.exec_type);
  return {
    time: timeOfMessage(message, protocol),
    type: report ? EXEC_TYPES[message.exec_type] : words(message.type),
    id: orderId(message),
    headline: headline(message, protocol),
    fields: fieldsOf(message, protocol),
  };
}
