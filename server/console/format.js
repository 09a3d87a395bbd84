// Numbers and times as people read them.

export const NONE = "–";

export const count = (number) => number.toLocaleString("en-US");
export const words = (name) => name.replaceAll("_", " ");
export const sideClass = (side) => (side === "buy" ? "buy" : "sell");

const places = (price) => price.length - price.indexOf(".") - 1;

/** The decimals that line up a column of the API's prices. */
export function decimalsOf(prices) {
  return Math.max(2, ...prices.map((each) => (Number(each) < 1 ? 4 : places(each))));
}

export function price(text, decimals) {
  return text ? Number(text).toFixed(decimals ?? decimalsOf([text])) : NONE;
}

export function change(last, priorClose) {
  if (!last || !priorClose) return { amount: "", percent: "", className: "dim" };
  const difference = last - priorClose;
  const sign = difference > 0 ? "+" : difference < 0 ? "−" : "";
  return {
    amount: sign + Math.abs(difference).toFixed(decimalsOf([last, priorClose])),
    percent: `${sign}${Math.abs((100 * difference) / priorClose).toFixed(2)}%`,
    className: difference > 0 ? "buy" : difference < 0 ? "sell" : "dim",
  };
}

const compactly = new Intl.NumberFormat("en-US", {
  notation: "compact",
  maximumSignificantDigits: 3,
});
export const compact = (number) => compactly.format(number);

export function signed(number, unit = "", decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const sign = number > 0 ? "+" : number < 0 ? "−" : "";
  return sign + unit + Math.abs(number).toLocaleString("en-US", digits);
}

export function secondsOf(time) {
  const [hours, minutes, seconds] = time.split(":").map(Number);
  return hours * 3600 + minutes * 60 + seconds;
}

export function timeOf(seconds) {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

export const toMillisecond = (time) => `${time.slice(0, 8)}.${time.slice(9, 12).padEnd(3, "0")}`;

/** Control characters, which a FIX client can send, would otherwise be invisible. */
export function visible(text) {
  const escape = (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return String(text).replace(/[\x00-\x1f\x7f-\xa0\xad]/g, escape);
}
