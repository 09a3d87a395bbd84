// A decoded message of any protocol, in readable parts.

import { count, timeOf, visible, words } from "./format.js";

const PRICES = /(^price|_price|_collar|_offset|_difference)$/;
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
const FRAMING = ["type", "timestamp", "begin_string", "body_length", "msg_type", "checksum"];

/** FIX sends prices as text. The others send ten-thousandths of a dollar. */
function readable(name, value) {
  if (!PRICES.test(name)) return visible(value);
  if (typeof value !== "number")
    return visible(value).replace(/^\d+(\.\d)?$/, (x) => Number(x).toFixed(2));
  return value >= MARKET_PRICE ? "market" : (value / 10_000).toFixed(4).replace(/0?0$/, "");
}

function timeOfMessage({ timestamp }, protocol) {
  if (typeof timestamp !== "number") return null;
  const nanoseconds = protocol === "rash" ? timestamp * 1e6 : timestamp;
  return `${timeOf(Math.floor(nanoseconds / 1e9))}.${String(nanoseconds % 1e9).padStart(9, "0")}`;
}

/** As the admin API spells it. */
function orderId(message) {
  const id = message[IDS.find((name) => name in message)];
  if (id === undefined || ABOUT_NO_ORDER.test(message.type)) return "";
  return message.user_ref_idx ? `${message.user_ref_idx}:${id}` : String(id);
}

function headline(message) {
  const filled = Number(message.last_shares) > 0;
  const shares = filled ? message.last_shares : (message.shares ?? message.order_qty);
  const price = filled ? message.last_px : message.price;
  const parts = [
    Object.hasOwn(SIDES, message.side) ? SIDES[message.side] : message.side,
    /^\d{1,15}$/.test(shares) ? count(Number(shares)) : shares,
    message.symbol,
    price ? `@ ${readable("price", price)}` : "",
  ];
  return visible(parts.filter(Boolean).join(" "));
}

export function readMessage(message, protocol) {
  const inHeadline = ["side", "shares", "symbol", "price"];
  const fields = Object.entries(message).filter(([name, x]) => !FRAMING.includes(name) && x !== "");
  // What the row already says comes last, where only a row that has been opened shows it.
  const said = ([name]) => Number(inHeadline.includes(name) || IDS.includes(name));
  fields.sort((a, b) => said(a) - said(b));
  const report =
    message.type === "execution_report" && Object.hasOwn(EXEC_TYPES, message.exec_type);
  return {
    time: timeOfMessage(message, protocol),
    type: report ? EXEC_TYPES[message.exec_type] : words(message.type),
    id: orderId(message),
    headline: headline(message),
    fields: fields.map(([name, value]) => `${visible(name)}=${readable(name, value)}`).join(" "),
  };
}
