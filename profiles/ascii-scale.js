// @ts-check
/// <reference path="udd.d.ts" />
// A scale that answers ASCII commands in the style of SICS, a line each way, over TCP.
//
//   weight   Double    Uncertain while the load moves; Bad over or under the scale's range
//   unit     String    such as "kg"
//   stable   Boolean
//   tare     Boolean   write true to tare; reads false
//   zero     Boolean   write true to zero; reads false
//
//   SI -> S S 12.50 kg (stable), S D 12.47 kg (moving), S + (over), S - (under), S I (busy)
//   T  -> T S 12.50 kg
//   Z  -> Z A
"use strict";

/** @type {Map<string, { dataType: Udd.DataType, command?: string, done?: RegExp }>} */
const TAGS = new Map([
  ["weight", { dataType: "Double" }],
  ["unit", { dataType: "String" }],
  ["stable", { dataType: "Boolean" }],
  ["tare", { dataType: "Boolean", command: "T", done: /^T S / }],
  ["zero", { dataType: "Boolean", command: "Z", done: /^Z A$/ }],
]);
const WEIGHT = /^S ([SD]) +([-+]?) *(\d+(?:\.\d+)?) +(\S+)$/;
/** Syntax, transmission and logic errors, which may answer any command. */
const ERROR = /^E[STL]$/;
/** A command's letter, and a status of one character. */
const REPLY = /^(\w+) [A-Z+-](?: |$)/;
const MAX_LINE = 256;

let unfinishedLine = "";
/** A line that began before the request cannot be its reply. */
let beganBeforeRequest = false;
let lastError = "";

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  const address = tag.address.toLowerCase();
  const known = TAGS.get(address);
  if (!known) {
    log(`Address "${tag.address}": use one of ${[...TAGS.keys()].join(", ")}.`);
    return { valid: false };
  }
  const readOnly = tag.readOnly || !known.command;
  return { valid: true, address, dataType: known.dataType, readOnly, bulkId: 1 };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ type, tags }) {
  if (type === "Write" && !tags[0].value) return { action: "Complete" };
  // A prompt or a stray mark, as on power-up, begins no line.
  beganBeforeRequest = /\w/.test(unfinishedLine);
  if (!beganBeforeRequest) unfinishedLine = "";
  const command = type === "Write" ? TAGS.get(tags[0].address)?.command : "SI";
  return { action: "Receive", data: Array.from(`${command}\r\n`, (c) => c.charCodeAt(0)) };
}

/** @type {Udd.OnConnectionReset} */
function onConnectionReset() {
  unfinishedLine = "";
}

/** @type {Udd.OnData} */
function onData({ type, tags, data }) {
  const lines = (unfinishedLine + String.fromCharCode(...data)).split(/[\r\n]/);
  unfinishedLine = (lines.pop() ?? "").slice(0, MAX_LINE + 1);
  if (!tags) return { action: "Complete" };
  if (beganBeforeRequest && lines.shift() !== undefined) beganBeforeRequest = false;

  // A scale also sends unsolicited lines, as on power-up. Of several weights, the last is the latest.
  const button = type === "Write" ? TAGS.get(tags[0].address) : undefined;
  const reply = lines
    .filter((line) => line.length <= MAX_LINE)
    .map((line) => line.replace(/^> ?/, "").trimEnd()) // A prompt may come after the request.
    .findLast((line) => REPLY.exec(line)?.[1] === (button?.command ?? "S") || ERROR.test(line));
  if (reply === undefined) return { action: "Receive" };
  if (!button) return { action: "Complete", tags: readings(tags, reply) };
  if (button.done?.test(reply)) return { action: "Complete" };
  log(`The scale would not ${tags[0].address}: it answered "${reply}".`);
  return { action: "Fail" };
}

/** @type {(tags: Udd.Tag[], reply: string) => Udd.CompletedTag[]} */
function readings(tags, reply) {
  const [match, motion, sign, digits, unit] = WEIGHT.exec(reply) ?? [];
  const error = match ? "" : `The scale gives no weight: it answers "${reply}".`;
  if (error !== lastError) log(error || "The scale gives a weight again.");
  lastError = error;

  const stable = motion === "S";
  return tags.map(({ address }) => {
    if (TAGS.get(address)?.command) return { address, value: false };
    if (!match) return { address, quality: "Bad" };
    if (address !== "weight") return { address, value: address === "unit" ? unit : stable };
    return { address, value: Number(sign + digits), quality: stable ? "Good" : "Uncertain" };
  });
}
