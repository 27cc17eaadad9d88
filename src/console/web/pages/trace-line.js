// One event of a trace, as a line to read.

import { h } from "../ui/dom.js";
import { localTime } from "../ui/format.js";

const MAX_BYTES = 256;
const MAX_TAGS = 8;

/** @type {Record<number, string>} */
const ESCAPES = { 9: "\\t", 10: "\\n", 13: "\\r" };

/** @param {TraceEvent} event */
export function traceLine(event) {
  const [label, ...detail] = describe(event);
  return h(
    "div",
    { class: isError(event) ? "failure" : event.kind },
    h("time", {}, localTime(event.time).slice(11)),
    h("b", {}, label),
    h("span", {}, ...detail),
  );
}

/** @param {string} text The console's own words, among the events. */
export function remark(text) {
  return h("p", { class: "hint" }, text);
}

/**
 * @param {TraceEvent} event
 * @returns {[label: string, ...detail: import("../ui/dom.js").Child[]]}
 */
function describe(event) {
  switch (event.kind) {
    case "sent":
    case "received":
      return [event.kind, ...dump(event.bytes)];
    case "read":
      return ["read", list(event.tags)];
    case "write":
      return ["write", `${event.tag} = ${JSON.stringify(event.value)}`];
    case "handler": {
      const { name, line, micros, result, failed } = event;
      return [failed ? "error" : "script", `${name} (line ${line}, ${micros} µs): ${result}`];
    }
    case "file_operation":
      return [
        "file",
        `${event.operation} ${event.path}: ${event.result} `,
        ...dump(movedBy(event)),
      ];
    case "done":
    case "pushed":
      return [event.kind, list(event.results.map(resultText))];
    case "log":
      return ["log", event.line];
    case "unreachable":
      return ["offline", event.cause];
    case "connected":
    case "closed":
      return [event.kind, event.by_device ? "by the device" : "by the server"];
    case "dropped":
      return ["dropped", `${event.count} events that came too fast to show`];
    default:
      return [event.kind];
  }
}

/** @param {TraceEvent} event */
function isError(event) {
  if (event.kind === "done") return event.results.some(({ status }) => status.startsWith("Bad"));
  return event.kind === "handler" ? event.failed : ["timeout", "unreachable"].includes(event.kind);
}

/** @param {{ operation: string, given: number[], bytes: number[] }} event A file operation. */
function movedBy({ operation, given, bytes }) {
  if (operation === "WriteLine") return given.slice(1);
  return operation === "WriteFile" || operation === "MoveFile" ? given : bytes;
}

/** @param {{ tag: string, status: string, value: unknown }} result */
function resultText({ tag, status, value }) {
  return value === null ? `${tag} ${status}` : `${tag} = ${JSON.stringify(value)} ${status}`;
}

/** @param {number[]} bytes As hexadecimal, and then as text. */
function dump(bytes) {
  const shown = bytes.slice(0, MAX_BYTES);
  const hex = shown.map((byte) => byte.toString(16).toUpperCase().padStart(2, "0"));
  const text = shown.map(
    (byte) => ESCAPES[byte] ?? (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·"),
  );
  const more = bytes.length > MAX_BYTES && ` … ${bytes.length} bytes in all`;
  return [hex.join(" "), more, h("samp", {}, text.join(""))];
}

/** @param {string[]} items */
function list(items) {
  const more = items.length > MAX_TAGS ? ` and ${items.length - MAX_TAGS} more` : "";
  return items.slice(0, MAX_TAGS).join(", ") + more;
}
