// @ts-check
/// <reference path="udd.d.ts" />
// The latest messages from an MQTT 3.1.1 broker. Read-only, at QoS 0, and without TLS.
//
//   plant/oven/state                the whole message, as text
//   plant/oven/data#/zone/1/temp    a value in a JSON message: the topic, "#", a JSON Pointer
//
// The default type is String. A tag is Bad until its topic has a message in this session.
// Each message has its own source time, which polls keep.
//
// The device's `input` is a JSON object with any of "client_id", "username", "password" and
// "keep_alive" (in seconds).
"use strict";

const [CONNECT, CONNACK, PUBLISH, SUBSCRIBE, SUBACK] = [1, 2, 3, 8, 9];
const [PINGREQ, PINGRESP, DISCONNECT] = [12, 13, 14];
const ADDRESS = /^[^#+\0]{1,1000}(#(\/.*)?)?$/u;
const MAX_PACKET_BYTES = 256 * 1024;
const MAX_ADDRESSES = 10000;
/** A poll checks that the session lives if the broker has been silent for this long. */
const PING_AFTER_MS = 1000;
const RESUBSCRIBE_AFTER_MS = 5000;
/** Tried in turn if the input names none. The first is for polls that are too slow for the second. */
const KEEP_ALIVES_S = [65535, 60, 30, 10];
/** Source times further ahead than this mean that the system's clock was set back. */
const MAX_TIME_AHEAD_MS = 60000;
/** The refusal that a broker also gives for a keep-alive above its limit. */
const IDENTIFIER_REJECTED = 2;

/**
 * @typedef {object} Topic It outlives a session, so that a retained message is known again.
 * @property {Set<string>} addresses
 * @property {number} time Of the last message, or else of the first poll.
 * @property {string} [text] Undefined if that message cannot be read.
 * @property {unknown} [json]
 * @property {boolean} [isRefused]
 * @typedef {{ kind: number, flags: number, body: string, isWhole: boolean }} Packet
 * @typedef {{ client_id?: string, username?: string, password?: string, keep_alive?: number }} Settings
 */

/** Undefined while the input is invalid. @type {Settings | undefined} */
let settings = {};
let keepAliveS = KEEP_ALIVES_S[1];
let hasKeepAliveLimit = false;
let lastRefusal = "";
/** @type {Map<string, Topic>} */
const topics = new Map();
let addressCount = 0;
let session = newSession();

/** One for each connection. Bytes are held as strings, a character for each. */
function newSession() {
  return {
    /** An "ended" session takes no second CONNECT. @type {"new" | "ended" | "connected"} */
    state: "new",
    /** The kind of packet that answers the last one sent; 0 once it has come. */
    awaited: 0,
    /** When the last packet came that made sense. Other bytes may mean that the framing is lost. */
    heardAt: -Infinity,
    sentAt: 0,
    inbox: "",
    bytesToSkip: 0,
    /** When to subscribe to each topic again: never, unless refused. @type {Map<string, number>} */
    subscribeAt: new Map(),
    /** The topics of the last SUBSCRIBE. @type {string[]} */
    requested: [],
    /** The topics that have had a message. @type {Set<Topic>} */
    received: new Set(),
  };
}

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  forgetTopics();
  try {
    settings = parseSettings(stringInput);
    keepAliveS = settings.keep_alive ?? KEEP_ALIVES_S[1];
  } catch (error) {
    settings = undefined;
    log(`The input must be like {"client_id": "a", "username": "b", "password": "c"}. ${error}`);
  }
  return { valid: settings !== undefined };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  if (!ADDRESS.test(tag.address) || tag.dataType.endsWith("Array")) {
    log(`Address "${tag.address}": name one value, as in a/b or a/b#/level, without wildcards.`);
    return { valid: false };
  }
  const dataType = tag.dataType === "Default" ? "String" : tag.dataType;
  return { valid: true, dataType, readOnly: true, bulkId: 1 };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ tags }) {
  if (!settings) return { action: "Fail", closeConnection: session.state !== "new" };
  if (addressCount > MAX_ADDRESSES) forgetTopics();
  if (session.state === "new") return connect(settings);
  if (session.state === "ended" || session.awaited) {
    // The broker closes the connection, and the driver repeats the request on a new one.
    endSession();
    return { action: "Receive", data: encode(DISCONNECT << 4, "") };
  }
  const isSilent = performance.now() - session.heardAt >= PING_AFTER_MS;
  return subscribe(tags) ?? (isSilent || isKeepAliveDue() ? ask(PINGREQ << 4, "") : complete(tags));
}

/** @type {Udd.OnConnectionReset} */
function onConnectionReset() {
  const isExpired = keepAliveS > 0 && performance.now() - session.sentAt > keepAliveS * 1000;
  if (session.state === "connected" && isExpired) {
    log(`The tags were not polled within the keep_alive of ${keepAliveS} s. Poll them more often.`);
    if (settings?.keep_alive === undefined && !hasKeepAliveLimit) keepAliveS = KEEP_ALIVES_S[0];
  }
  session = newSession();
}

/** @type {Udd.OnData} */
function onData({ tags, data }) {
  const skipped = Math.min(session.bytesToSkip, data.length);
  session.bytesToSkip -= skipped;
  session.inbox += String.fromCharCode(...data.slice(skipped));

  const messages = [];
  let answer;
  for (let packet; (packet = takePacket()); ) {
    if (packet.kind === PUBLISH) messages.push(...store(packet));
    else if (isAnswer(packet)) answer = packet;
  }
  if (!tags) {
    const ping = isKeepAliveDue() ? encode(PINGREQ << 4, "") : [];
    return { action: "Complete", tags: messages, data: ping };
  }
  /** @type {Udd.Result} */
  const result = answer ? onAnswer(answer, tags) : { action: "Receive" };
  return { ...result, tags: messages.concat(result.tags ?? []) };
}

/** @type {(packet: Packet) => boolean} */
function isAnswer({ kind, body }) {
  const length = { [CONNACK]: 2, [SUBACK]: 2 + session.requested.length, [PINGRESP]: 0 }[kind];
  return kind === session.awaited && body.length === length;
}

/** @type {(answer: Packet, tags: Udd.Tag[]) => Udd.Result} */
function onAnswer({ kind, body }, tags) {
  session.awaited = 0;
  session.heardAt = performance.now();
  if (kind === PINGRESP) return complete(tags);
  if (kind === SUBACK) {
    noteSubscriptions(body.slice(2));
    return ask(PINGREQ << 4, ""); // Gives retained messages the time to arrive.
  }
  if (body.charCodeAt(1) !== 0) return onRefusal(body.charCodeAt(1));
  session.state = "connected";
  lastRefusal = "";
  return subscribe(tags) ?? complete(tags);
}

/** @type {(code: number) => Udd.Result} */
function onRefusal(code) {
  let reason = [
    "it does not support MQTT 3.1.1",
    `it does not accept the client_id, or a keep_alive of ${keepAliveS} s`,
    "service unavailable",
    "username or password is wrong",
    "not authorized; check the username, the password and the user's rights",
  ][code - 1];
  const shorter = KEEP_ALIVES_S.find((seconds) => seconds < keepAliveS);
  if (code === IDENTIFIER_REJECTED && settings?.keep_alive === undefined && shorter) {
    keepAliveS = shorter;
    hasKeepAliveLimit = true;
    reason += `. The next try has ${shorter} s`;
  }
  const refusal = `The broker refuses us: ${reason ?? `code ${code}`}.`;
  if (refusal !== lastRefusal) log(refusal);
  lastRefusal = refusal;
  return { action: "Fail", closeConnection: true };
}

/** Takes a return code for each topic of the last SUBSCRIBE. @type {(codes: string) => void} */
function noteSubscriptions(codes) {
  /** @type {[string[], string[]]} */
  const [refused, accepted] = [[], []];
  session.requested.forEach((name, index) => {
    const [topic, isRefused] = [topicNamed(name), codes.charCodeAt(index) > 2];
    if (isRefused) session.subscribeAt.set(name, performance.now() + RESUBSCRIBE_AFTER_MS);
    if (isRefused !== Boolean(topic.isRefused)) (isRefused ? refused : accepted).push(name);
    topic.isRefused = isRefused;
  });
  if (refused.length > 0) {
    log(`The broker refuses a subscription to ${refused.join(", ")}. It will be tried again.`);
  }
  if (accepted.length > 0) log(`The broker now accepts a subscription to ${accepted.join(", ")}.`);
}

function endSession() {
  if (session.state !== "new") Object.assign(session, { state: "ended", awaited: 0 });
}

function forgetTopics() {
  endSession();
  topics.clear();
  addressCount = 0;
}

/** A profile has no timer, so it pings early, when it has the chance. */
function isKeepAliveDue() {
  const quietMs = performance.now() - session.sentAt;
  return session.state === "connected" && keepAliveS > 0 && quietMs >= (keepAliveS * 1000) / 4;
}

/** @type {(tags: Udd.Tag[]) => Udd.Result} */
function complete(tags) {
  const results = tags.map(({ address, dataType }) => ({ dataType, ...reading(address) }));
  return { action: "Complete", tags: results };
}

/** @type {(name: string) => Topic} */
function topicNamed(name) {
  const topic = topics.get(name) ?? { addresses: new Set(), time: Date.now() };
  topics.set(name, topic);
  return topic;
}

// ---- Packets to the broker ----

/** @type {(settings: Settings) => Udd.Result} */
function connect({ client_id, username, password }) {
  session = { ...newSession(), state: "ended" }; // Until the broker accepts it.
  const id = client_id ?? `tagwright${Math.random().toString(36).slice(2, 14)}`;
  const flags = 0x02 | (username === undefined ? 0 : 0x80) | (password === undefined ? 0 : 0x40);
  // A clean session of level 4.
  const header = field("MQTT") + String.fromCharCode(4, flags, keepAliveS >> 8, keepAliveS & 0xff);
  const texts = [id, username, password].filter((text) => text !== undefined);
  return ask(CONNECT << 4, header + texts.map(field).join(""));
}

/** Asks for the topics that are due, if any. @type {(tags: Udd.Tag[]) => Udd.Result | undefined} */
function subscribe(tags) {
  const now = performance.now();
  session.requested = [];
  for (const { address } of tags) {
    const [name] = address.split("#");
    const { addresses } = topicNamed(name);
    if (!addresses.has(address)) addressCount++;
    addresses.add(address);
    if ((session.subscribeAt.get(name) ?? now) > now) continue;
    session.subscribeAt.set(name, Infinity);
    session.requested.push(name);
  }
  if (session.requested.length === 0) return undefined;
  const filters = session.requested.map((name) => `${field(name)}\0`).join("");
  return ask((SUBSCRIBE << 4) | 2, `\0\x01${filters}`); // One at a time, so packet id 1 will do.
}

/** @type {(firstByte: number, body: string) => Udd.Result} */
function ask(firstByte, body) {
  session.awaited = (firstByte >> 4) + 1; // Each answer's kind follows its request's.
  return { action: "Receive", data: encode(firstByte, body) };
}

/** A packet that is about to be sent. @type {(firstByte: number, body: string) => Udd.Bytes} */
function encode(firstByte, body) {
  session.sentAt = performance.now();
  const header = [firstByte];
  let rest = body.length;
  for (; rest > 0x7f; rest >>= 7) header.push((rest & 0x7f) | 0x80);
  return header.concat(rest, Array.from(body, (c) => c.charCodeAt(0)));
}

/** UTF-8, after its length. @type {(text: string) => string} */
function field(text) {
  const bytes = unescape(encodeURIComponent(text));
  return String.fromCharCode(bytes.length >> 8, bytes.length & 0xff) + bytes;
}

// ---- Packets from the broker ----

/** Of a packet that is too large, gives the start and skips the rest. */
function takePacket() {
  const { inbox } = session;
  let [start, length, more] = [1, 0, true];
  for (; more && start <= 4; start++) {
    if (start >= inbox.length) return undefined;
    length |= (inbox.charCodeAt(start) & 0x7f) << (7 * (start - 1));
    more = inbox.charCodeAt(start) > 0x7f;
  }
  const end = start + length;
  if (inbox.length < start + Math.min(length, MAX_PACKET_BYTES)) return undefined;
  session.inbox = inbox.slice(end);
  session.bytesToSkip = Math.max(0, end - inbox.length);
  const isWhole = length <= MAX_PACKET_BYTES;
  const first = inbox.charCodeAt(0);
  return { kind: first >> 4, flags: first & 0x0f, body: inbox.slice(start, end), isWhole };
}

/** Gives the changed tags. @type {(packet: Packet) => Udd.CompletedTag[]} */
function store({ flags, body, isWhole }) {
  const nameEnd = 2 + ((body.charCodeAt(0) << 8) | body.charCodeAt(1));
  const name = fromUtf8(body.slice(2, nameEnd)) ?? "";
  const topic = topics.get(name);
  if (!topic || session.state !== "connected") return [];
  session.heardAt = performance.now();
  const [isRetained, qos] = [flags & 1, (flags >> 1) & 3];
  // Above QoS 0, which a broker should not send us, a packet id comes first.
  const text = isWhole ? fromUtf8(body.slice(nameEnd + (qos > 0 ? 2 : 0))) : undefined;
  const isSame = "text" in topic && topic.text === text;
  if (text === undefined && !isSame) {
    log(`A message on ${name} is not UTF-8 text of up to ${MAX_PACKET_BYTES} bytes.`);
  }
  // A broker sends its retained message again after each reconnect.
  if (!(isRetained && isSame)) topic.time = timeAfter(topic.time);
  session.received.add(topic);
  topic.text = text;
  try {
    topic.json = parseJson(text ?? "");
  } catch {
    topic.json = undefined;
  }
  return Array.from(topic.addresses, reading);
}

/** The present, but never the same as the message before. @type {(last: number) => number} */
function timeAfter(last) {
  const now = Date.now();
  return last - now > MAX_TIME_AHEAD_MS ? now : Math.max(now, last + 1);
}

/** @type {(address: string) => Udd.CompletedTag} */
function reading(address) {
  const [name, ...parts] = address.split("#");
  const [topic, pointer] = [topicNamed(name), parts.join("#")];
  const { text, json } = session.received.has(topic) ? topic : {};
  const value =
    parts.length > 0 ? (pick(json, pointer) ?? pick(json, percentDecoded(pointer))) : text;
  const timestamp = topic.time;
  return value === undefined ? { address, quality: "Bad", timestamp } : { address, value, timestamp };
}

// ---- Text ----

/** Throws what is wrong with it. @type {(input: string) => Settings} */
function parseSettings(input) {
  let given;
  try {
    given = JSON.parse(input.trim() || "{}");
  } catch {
    throw "It is not JSON."; // The parser's own message may quote the password.
  }
  if (given?.constructor !== Object) throw "It is not a JSON object.";
  for (const [key, value] of Object.entries(given)) {
    if (key === "keep_alive") {
      if (value !== (value & 0xffff)) throw '"keep_alive" must be from 0 to 65535 seconds.';
    } else if (!["client_id", "username", "password"].includes(key)) {
      throw `"${key}" is none of client_id, username, password, keep_alive.`;
    } else if (typeof value !== "string" || field(value).length - 2 > 0xffff) {
      throw `"${key}" must be text of up to 65535 bytes.`;
    }
  }
  if ("password" in given && !("username" in given)) throw 'A "password" needs a "username".';
  return given;
}

/** @type {(bytes: string) => string | undefined} */
function fromUtf8(bytes) {
  try {
    return decodeURIComponent(escape(bytes));
  } catch {
    return undefined;
  }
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
