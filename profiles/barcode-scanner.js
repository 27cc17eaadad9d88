// @ts-check
/// <reference path="udd.d.ts" />
// A barcode scanner that connects to the server over TCP and sends each code that it reads.
// A code is UTF-8 or Latin-1. It ends with CR, LF, both, or ETX, and may start with STX.
// Between STX and ETX, a line break is a part of the code.
//
//   code    String   the last code; empty before the first, also after a reconnect
//   count   DWord    the codes so far
//
// Each scan has its own source time, which polls keep. So a subscription to `code` with the trigger
// StatusValueTimestamp and a queue gets every scan once, however slowly it polls.
"use strict";

const [STX, ETX, LF, CR] = [2, 3, 10, 13];
/** More than the largest QR code holds. */
const MAX_CODE_BYTES = 8192;
/** After STX and a line break, this much silence shows that the scanner sends no ETX. */
const ETX_WAIT_MS = 1000;

/** @type {Udd.CompletedTag} */
let code = { address: "code", value: "", timestamp: Date.now() };
let count = { address: "count", value: 0, timestamp: Date.now() };
let lastTime = Date.now();
/** @type {Udd.Bytes} */
let unfinished = [];
/** Those at the end of `unfinished`, which count only if more follows. @type {Udd.Bytes} */
let lineBreaks = [];
let isAfterStx = false;
/** Undefined until the scanner has shown it. @type {boolean | undefined} */
let sendsEtx;
let heardAt = 0;

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Server" };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  const address = tag.address.toLowerCase();
  if (address !== "code" && address !== "count") {
    log(`Address "${tag.address}": use code or count.`);
    return { valid: false };
  }
  const dataType = address === "code" ? "String" : "DWord";
  return { valid: true, address, dataType, readOnly: true, bulkId: 1 };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest() {
  if (performance.now() - heardAt >= ETX_WAIT_MS) finishWithoutEtx();
  return { action: "Complete", tags: [code, count] };
}

/** @type {Udd.OnData} */
function onData({ data }) {
  heardAt = performance.now();
  const tags = [];
  for (const byte of data) {
    if (byte === STX) {
      tags.push(...finishWithoutEtx());
      startCode(true);
    } else if (byte === ETX) {
      sendsEtx = true;
      tags.push(...finishCode());
    } else if (byte !== CR && byte !== LF) {
      if (unfinished.length <= MAX_CODE_BYTES) unfinished.push(...lineBreaks, byte);
      lineBreaks = [];
    } else if (!isAfterStx || sendsEtx === false) {
      tags.push(...finishCode());
    } else if (unfinished.length > 0 && lineBreaks.length <= MAX_CODE_BYTES) {
      lineBreaks.push(byte);
    }
  }
  return { action: "Complete", tags };
}

/** @type {Udd.OnConnectionReset} */
function onConnectionReset({ serveOffline }) {
  const isUnreported = finishWithoutEtx().length > 0;
  startCode(false); // Half a code must not be joined to the next connection's first.
  // The tags turn Bad now. If the old code came back as Good, it would look like a new scan.
  if (!serveOffline && !isUnreported && code.value !== "") {
    code = { address: "code", value: "", timestamp: nextTime() };
  }
}

/** @type {(hasStx: boolean) => void} */
function startCode(hasStx) {
  [unfinished, lineBreaks, isAfterStx] = [[], [], hasStx];
}

/** Some scanners send STX, the code and a line break. @returns {Udd.CompletedTag[]} */
function finishWithoutEtx() {
  if (lineBreaks.length === 0) return [];
  sendsEtx ??= false;
  return finishCode();
}

/** Gives the changed tags. @returns {Udd.CompletedTag[]} */
function finishCode() {
  const bytes = unfinished;
  startCode(false);
  if (bytes.length === 0) return [];
  const timestamp = nextTime();
  if (bytes.length > MAX_CODE_BYTES) {
    log(`Dropped a code of over ${MAX_CODE_BYTES} bytes. Set the scanner to end each with CR.`);
    code = { address: "code", quality: "Bad", timestamp }; // The code before is not the last one now.
    return [code];
  }
  code = { address: "code", value: decode(bytes), timestamp };
  count = { address: "count", value: (count.value + 1) >>> 0, timestamp };
  return [code, count];
}

/** The present, but later than the last time, also if the system's clock was set back. */
function nextTime() {
  return (lastTime = Math.max(Date.now(), lastTime + 1));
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
