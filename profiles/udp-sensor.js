// @ts-check
/// <reference path="udd.d.ts" />
// A sensor that sends unsolicited readings, as UDP datagrams of text. Set `transport = "udp"`.
//
//   temperature=21.5 humidity=40;door=true
//
// Pairs are separated by white space or semicolons. A tag's address is a reading's name, and its
// default type is Double. A tag is Bad before its first reading, and when that is too old.
// Each reading has its own source time, which polls keep.
//
// The device's `input` is that age in milliseconds; 10000 by default.
"use strict";

const DEFAULT_MAX_AGE_MS = 10000;
const MAX_NAMES = 1000;
const MAX_VALUE_LENGTH = 256;
/** Source times further ahead than this mean that the system's clock was set back. */
const MAX_TIME_AHEAD_MS = 60000;
const NAME = /^[\w./-]{1,64}$/;

const loadedAt = Date.now();
/** The oldest first. @type {Map<string, { value?: string, at: number, timestamp: number }>} */
const readings = new Map();
/** NaN, for an invalid input, accepts no reading. */
let maxAgeMs = DEFAULT_MAX_AGE_MS;
let lastWasUnreadable = false;

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Server" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  maxAgeMs = Number(stringInput.trim() || DEFAULT_MAX_AGE_MS);
  if (!(maxAgeMs > 0)) log('The input must be a number of milliseconds, such as "10000".');
  return { valid: maxAgeMs > 0 };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  if (!NAME.test(tag.address)) {
    log(`Address "${tag.address}": a name has up to 64 letters, digits and marks of _./-`);
    return { valid: false };
  }
  const dataType = tag.dataType === "Default" ? "Double" : tag.dataType;
  return { valid: true, dataType, readOnly: true, bulkId: 1 };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ tags }) {
  return { action: "Complete", tags: tags.map((tag) => current(tag.address)) };
}

/** @type {Udd.OnData} */
function onData({ data }) {
  const tags = [];
  // Not \s, which would also split a value at a no-break space, as in a grouped number.
  for (const pair of decode(data).split(/[\t-\r ;\0]+/)) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined || !NAME.test(name)) continue;
    remember(name, value.length <= MAX_VALUE_LENGTH ? value : undefined);
    tags.push(current(name));
  }
  const unreadable = tags.length === 0;
  if (unreadable && !lastWasUnreadable) log("A datagram holds no reading of the form name=value.");
  lastWasUnreadable = unreadable;
  return { action: "Complete", tags };
}

/** @type {(name: string, value?: string) => void} */
function remember(name, value) {
  const timestamp = timeAfter(readings.get(name)?.timestamp ?? 0);
  readings.delete(name);
  readings.set(name, { value, at: performance.now(), timestamp });
  const [oldest] = readings.keys();
  if (readings.size > MAX_NAMES) readings.delete(oldest);
}

/** The present, but never the same as the reading before. @type {(last: number) => number} */
function timeAfter(last) {
  const now = Date.now();
  return last - now > MAX_TIME_AHEAD_MS ? now : Math.max(now, last + 1);
}

/** @type {(address: string) => Udd.CompletedTag} */
function current(address) {
  const { value, at, timestamp } = readings.get(address) ?? { at: 0, timestamp: loadedAt };
  if (value === undefined) return { address, quality: "Bad", timestamp };
  if (performance.now() - at < maxAgeMs) return { address, value, timestamp };
  return { address, quality: "Bad", timestamp: timestamp + (maxAgeMs > 0 ? maxAgeMs : 0) };
}

/** @type {(bytes: Udd.Bytes) => string} */
function decode(bytes) {
  const latin1 = String.fromCharCode(...bytes);
  try {
    return decodeURIComponent(escape(latin1)); // UTF-8
  } catch {
    return latin1;
  }
}
