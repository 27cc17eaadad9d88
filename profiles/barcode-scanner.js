// @ts-check
/// <reference path="udd.d.ts" />
// A barcode scanner that connects to the server over TCP and sends each code that it reads.
// A code is UTF-8 or Latin-1. It ends with CR, LF, both, or ETX, and may start with STX.
//
//   code    String   the last code; empty before the first
//   count   DWord    the codes so far, which tells a second scan of the same code from none
//
// Subscribers get every scan as it arrives, however slowly they poll.
"use strict";

const [STX, ETX, LF, CR] = [2, 3, 10, 13];
/** More than the largest QR code holds. */
const MAX_CODE_BYTES = 8192;

/** @type {{ code: string | undefined, count: number }} */
const scan = { code: "", count: 0 };
/** @type {Udd.Bytes} */
let unfinished = [];

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Server" };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  const address = tag.address.toLowerCase();
  if (!Object.hasOwn(scan, address)) {
    log(`Address "${tag.address}": use code or count.`);
    return { valid: false };
  }
  const dataType = address === "code" ? "String" : "DWord";
  return { valid: true, address, dataType, readOnly: true, bulkId: 1 };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ tags }) {
  const wanted = tags.map((tag) => tag.address);
  return { action: "Complete", tags: readings().filter((tag) => wanted.includes(tag.address)) };
}

/** @type {Udd.OnData} */
function onData({ data }) {
  const tags = [];
  for (const byte of data) {
    if (byte === STX) {
      unfinished = [];
    } else if (byte === CR || byte === LF || byte === ETX) {
      tags.push(...finishCode());
    } else if (unfinished.length <= MAX_CODE_BYTES) {
      unfinished.push(byte);
    }
  }
  return { action: "Complete", tags };
}

/** Half a code must not be joined to the next connection's first. @type {Udd.OnConnectionReset} */
function onConnectionReset() {
  unfinished = [];
}

/** @returns {Udd.CompletedTag[]} */
function finishCode() {
  const bytes = unfinished.splice(0);
  if (bytes.length === 0) return [];
  if (bytes.length > MAX_CODE_BYTES) {
    log(`Dropped a code of over ${MAX_CODE_BYTES} bytes. Set the scanner to end each with CR.`);
    scan.code = undefined; // The code before it is not the last one any more.
  } else {
    scan.code = decode(bytes);
    scan.count = (scan.count + 1) >>> 0;
  }
  return readings();
}

/** @returns {Udd.CompletedTag[]} */
function readings() {
  return Object.entries(scan).map(([address, value]) =>
    value === undefined ? { address, quality: "Bad" } : { address, value },
  );
}

/** @type {(bytes: Udd.Bytes) => string} */
function decode(bytes) {
  const latin1 = String.fromCharCode(...bytes);
  try {
    return decodeURIComponent(escape(latin1)); // The engine has no TextDecoder.
  } catch {
    return latin1;
  }
}
