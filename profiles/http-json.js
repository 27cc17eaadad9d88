// @ts-check
/// <reference path="udd.d.ts" />
// Values from a device that answers HTTP GET with JSON. Read-only, and without TLS.
//
//   /status#/tank/level     {"tank": {"level": 7}}
//   /pumps?line=1#/0/name   [{"name": "P1"}]
//
// An address is a path, "#", and a JSON Pointer. The default type is String. Tags with the same
// path share one request.
//
// The device's `input` is a JSON object of request headers, such as {"Host": "plc.example"}.
"use strict";

const ADDRESS = /^\/[!-"$-~]*#(\/.*)?$/;
const MAX_REPLY_BYTES = 1 << 20;
const MAX_PATHS = 10000;

/** @type {Map<string, { bulkId: number, error: string }>} */
const paths = new Map();
/** Undefined while the input is invalid. @type {string | undefined} */
let headers = formatHeaders({});
/** The reply so far, a character for each byte. */
let inbox = "";
/** The end of the last reply has not been seen. */
let isReplyUnfinished = false;
/** A request went out before that: no reply on this connection can be matched to a request. */
let isOutOfStep = false;
/** The connection must not be used again after this reply. */
let closeConnection = false;
/** The path of the last request that went out in step. */
let lastPath = "";
/** Paths that the log has named for a dropped reply. @type {Set<string>} */
const reportedPaths = new Set();

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  try {
    headers = formatHeaders(JSON.parse(stringInput.trim() || "{}"));
  } catch {
    log('The input must be a JSON object of ASCII headers, such as {"Host": "plc.example"}.');
    headers = undefined;
  }
  return { valid: headers !== undefined };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  const path = pathOf(tag);
  if (!ADDRESS.test(tag.address) || tag.dataType.endsWith("Array")) {
    log(`Address "${tag.address}": name one value, as in /status#/tank/level; a space is %20.`);
    return { valid: false };
  }
  if (!paths.has(path) && paths.size >= MAX_PATHS) {
    log(`Address "${tag.address}": a channel takes ${MAX_PATHS} paths; add another channel.`);
    return { valid: false };
  }
  const known = paths.get(path) ?? { bulkId: paths.size + 1, error: "" };
  paths.set(path, known);
  const dataType = tag.dataType === "Default" ? "String" : tag.dataType;
  return { valid: true, dataType, readOnly: true, bulkId: known.bulkId };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ tags }) {
  if (headers === undefined) return { action: "Fail" };
  inbox = "";
  closeConnection = false;
  isOutOfStep = isReplyUnfinished;
  if (!isOutOfStep) lastPath = pathOf(tags[0]);
  isReplyUnfinished = true;
  const closing = isOutOfStep ? "Connection: close\r\n" : "";
  const request = `GET ${pathOf(tags[0])} HTTP/1.1\r\n${headers}${closing}\r\n`;
  return { action: "Receive", data: Array.from(request, (c) => c.charCodeAt(0)) };
}

/** @type {Udd.OnConnectionReset} */
function onConnectionReset() {
  isReplyUnfinished = isOutOfStep = false;
}

/** @type {Udd.OnData} */
function onData({ tags, data }) {
  if (!tags) return { action: "Complete" };
  inbox += String.fromCharCode(...data);
  if (isOutOfStep) {
    if (inbox.includes("HTTP/1.") && !reportedPaths.has(lastPath)) {
      reportedPaths.add(lastPath);
      log(
        `GET ${lastPath}: the reply had no Content-Length or was not read to its end, and the ` +
          `connection stayed open. So the next reply, here to ${pathOf(tags[0])}, is dropped.`,
      );
    }
    inbox = inbox.slice(-"HTTP/1.".length);
    return { action: "Receive" };
  }
  try {
    if (inbox.length > MAX_REPLY_BYTES) {
      closeConnection = true;
      throw `the reply is over ${MAX_REPLY_BYTES} bytes`;
    }
    const document = takeDocument();
    if (document === undefined) return { action: "Receive" };
    const results = tags.map(({ address }) => reading(address, document));
    const lacking = results.filter((tag) => tag.quality).map((tag) => tag.address);
    report(pathOf(tags[0]), lacking.length > 0 ? `the reply has no value at ${lacking[0]}` : "");
    return { action: "Complete", tags: results, closeConnection };
  } catch (reason) {
    report(pathOf(tags[0]), String(reason));
    const results = tags.map(({ address }) => reading(address, undefined));
    return { action: "Complete", tags: results, closeConnection };
  }
}

/** The reply's JSON, or undefined until all of it is here. Throws what is wrong with it. */
function takeDocument() {
  // The search skips interim (1xx) replies, and the end of an earlier one.
  const match = /HTTP\/1\.([01]) ([2-5]\d\d[^\r\n]*)\r?\n((?:[^\r\n]+\r?\n)*)\r?\n/.exec(inbox);
  if (!match) return undefined;
  const [head, minorVersion, status, fields] = match;
  closeConnection =
    /^connection:.*\bclose\b/im.test(fields) ||
    (minorVersion === "0" && !/^connection:.*\bkeep-alive\b/im.test(fields));
  const length = /^content-length:\s*(\d+)/im.exec(fields)?.[1];
  /** @type {string | undefined} */
  let body = inbox.slice(match.index + head.length);
  let endsAtClose = false;
  if (/^[23]04/.test(status)) body = ""; // These have none, whatever their headers say.
  else if (/^transfer-encoding:.*chunked/im.test(fields)) body = joinChunks(body);
  else if (length) body = body.length < Number(length) ? undefined : body.slice(0, Number(length));
  else endsAtClose = true;
  if (body === undefined) return undefined;
  // Without a length, the device closes the connection.
  isReplyUnfinished = endsAtClose;
  if (!status.startsWith("200")) throw `the device answers ${status}`;
  try {
    const document = parseJson(decodeURIComponent(escape(body)).replace(/^\ufeff/, "")); // UTF-8
    // Part of a number is a number too; only an object or an array shows its own end.
    if (endsAtClose && !(document instanceof Object)) return undefined;
    isReplyUnfinished = false;
    return document;
  } catch {
    if (endsAtClose) return undefined;
    throw "the reply is not JSON in UTF-8";
  }
}

/** Undefined until the last chunk is here. @type {(chunks: string) => string | undefined} */
function joinChunks(chunks) {
  let body = "";
  for (let at = 0, lineEnd; (lineEnd = chunks.indexOf("\r\n", at)) >= 0; ) {
    const size = parseInt(chunks.slice(at, lineEnd), 16);
    if (!(size >= 0)) throw "a chunk of the reply has no size";
    if (size === 0) return chunks.includes("\r\n\r\n", lineEnd) ? body : undefined;
    body += chunks.slice(lineEnd + 2, lineEnd + 2 + size);
    at = lineEnd + 2 + size + 2;
    if (at <= chunks.length && !chunks.endsWith("\r\n", at)) throw "a chunk has the wrong size";
  }
  return undefined;
}

/** @type {(address: string, document: unknown) => Udd.CompletedTag} */
function reading(address, document) {
  const pointer = address.slice(address.indexOf("#") + 1);
  const value = pick(document, percentDecoded(pointer)) ?? pick(document, pointer);
  return value === undefined ? { address, quality: "Bad" } : { address, value };
}

/** Logs an error when it begins, changes or ends. @type {(path: string, error: string) => void} */
function report(path, error) {
  const known = paths.get(path);
  if (!known || known.error === error) return;
  known.error = error;
  log(`GET ${path}: ${error || "works again"}.`);
}

/** @type {(tag: { address: string }) => string} */
function pathOf({ address }) {
  return address.split("#")[0];
}

/** @type {(given: Record<string, unknown>) => string} */
function formatHeaders(given) {
  const lines = Object.entries(given).map(([name, value]) => `${name}: ${value}`);
  if (given.constructor !== Object || !lines.every((line) => /^[\w-]+: [ -~]*$/.test(line))) {
    throw new TypeError("not headers");
  }
  // HTTP/1.1 demands a Host, and a profile is not told the device's address.
  if (!lines.some((line) => /^host:/i.test(line))) lines.unshift("Host: localhost");
  return lines.map((line) => `${line}\r\n`).join("");
}

/**
 * Keeps each long integer as text after a mark, because a JavaScript number would round it.
 * @param {string} text
 */
function parseJson(text) {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  // One pattern for whole strings would need too much memory, so quotation marks are counted.
  const unescaped = text.replaceAll("\\\\", "__").replaceAll('\\"', "__");
  const parts = [];
  let [copied, quote, isInString] = [0, unescaped.indexOf('"'), false];
  for (const { 0: digits, index } of text.matchAll(/(?<![\w.+-])-?\d{16,400}(?![\w.])/g)) {
    for (; quote >= 0 && quote < index; isInString = !isInString) {
      quote = unescaped.indexOf('"', quote + 1);
    }
    if (isInString) continue;
    parts.push(text.slice(copied, index), `"\\u0000#${digits}"`);
    copied = index + digits.length;
  }
  return JSON.parse(parts.join("") + text.slice(copied));
}

/** Follows a JSON Pointer. @type {(node: any, pointer: string) => Udd.Value | undefined} */
function pick(node, pointer) {
  for (const step of pointer.split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    node = node instanceof Object && Object.hasOwn(node, key) ? node[key] : undefined;
  }
  if (node instanceof Object) return JSON.stringify(node).replace(/"\\u0000#(-?\d+)"/g, "$1");
  return typeof node === "string" && node.startsWith("\0#") ? node.slice(2) : (node ?? undefined);
}

/** As in a URL, %20 is a space. A lone % stands for itself. @type {(text: string) => string} */
function percentDecoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
