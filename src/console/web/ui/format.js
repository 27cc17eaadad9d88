// Numbers, times and values as the console shows them.

/** @type {[string, number][]} */
const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1_000],
];

/** @param {number} ms */
export function duration(ms) {
  const unit = UNITS.find(([, length]) => ms >= length);
  return unit ? `${Math.floor(ms / unit[1])} ${unit[0]}` : "< 1 s";
}

/**
 * @param {number} amount
 * @param {number} [decimals]
 */
export function number(amount, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return amount.toLocaleString("en", digits);
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun) {
  return `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/**
 * In this computer's time zone, as `2026-12-21 14:05:09.120`.
 * @param {string | number} time
 */
export function localTime(time) {
  const date = new Date(time);
  const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, -1).replace("T", " ");
}

/**
 * @param {Reading["value"]} value
 * @returns {string}
 */
export function valueText(value) {
  if (value === "") return '""';
  return Array.isArray(value) ? `[${value.map(valueText).join(", ")}]` : String(value ?? "—");
}

/** @param {number} amount Its fraction is cut to what is easy to read. No whole digit is lost. */
export function rounded(amount) {
  return Number(Math.abs(amount) < 1_000 ? amount.toPrecision(5) : amount.toFixed(2));
}

/** @param {TagNode} tag */
export function typeText({ type, array_length }) {
  return array_length ? `${type} Array [${array_length}]` : (type ?? "Invalid");
}

/** @param {unknown} error */
export function errorText(error) {
  const text = error instanceof Error ? error.message : String(error);
  return text.charAt(0).toUpperCase() + text.slice(1);
}
