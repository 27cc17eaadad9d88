// @ts-check
/// <reference path="udd.d.ts" />
// The latest messages from an MQTT 3.1.1 broker. Read-only, at QoS 0, and without TLS.
//
//   plant/oven/state                the whole message, as text
//   plant/oven/data#/zone/1/temp    a value in a JSON message: the topic, "#", a JSON Pointer
//
// The default type is String. A tag is Bad until its topic has a message in this session.
//
// The device's `input` is a JSON object with any of "client_id", "username" and "password".
"use strict";

const [CONNECT, CONNACK, PUBLISH, SUBSCRIBE, SUBACK, PINGREQ, PINGRESP] = [1, 2, 3, 8, 9, 12, 13];
const REFUSALS = ["version", "client_id", "service unavailable", "username or password", "rights"];
const ADDRESS = /^[^#+\0]{1,1000}(#(\/.*)?)?$/u;
const MAX_PACKET_BYTES = 256 * 1024;
const MAX_ADDRESSES = 10000;
/** A poll checks that the session lives if the broker has been silent for this long. */
const PING_AFTER_MS = 1000;

/** @typedef {{ addresses: Set<string>, text?: string, json?: unknown }} Topic */
/** @typedef {{ kind: number, qos: number, body: string, isWhole: boolean }} Packet */

/** Undefined while the input is invalid. @type {Record<string, string> | undefined} */
let login = {};
let lastRefusal = 0;
let session = newSession();

/** Bytes are held as strings, a character for each. */
function newSession() {
  return {
    connected: false,
    /** The kind of packet that answers the last one sent; 0 once it has come. */
    awaited: 0,
    /** When the last packet came that made sense. Other bytes may mean that the framing is lost. */
    heardAt: -Infinity,
    inbox: "",
    bytesToSkip: 0,
    addressCount: 0,
    /** @type {Map<string, Topic>} */
    topics: new Map(),
    /** The topics of the last SUBSCRIBE. @type {string[]} */
    requested: [],
  };
}

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  session = newSession();
  login = parseLogin(stringInput);
  if (!login) log('The input must be like {"client_id": "a", "username": "b", "password": "c"}.');
  return { valid: login !== undefined };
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
  if (!login) return { action: "Fail" };
  // A packet left unanswered means that the connection is lost, and the subscriptions with it.
  if (session.awaited || session.addressCount > MAX_ADDRESSES) session = newSession();
  if (!session.connected) return connect(login);
  return subscribe(tags) ?? (isSilent() ? ask(PINGREQ << 4, "") : complete(tags));
}

/** @type {Udd.OnConnectionReset} */
function onConnectionReset() {
  session = newSession();
}

/** @type {Udd.OnData} */
function onData({ tags, data }) {
  const skipped = Math.min(session.bytesToSkip, data.length);
  session.bytesToSkip -= skipped;
  session.inbox += String.fromCharCode(...data.slice(skipped));

  const news = [];
  let answer;
  for (let packet; (packet = takePacket()); ) {
    if (packet.kind === PUBLISH) news.push(...store(packet));
    else if (isAnswer(packet)) answer = packet;
  }
  if (!tags) return { action: "Complete", tags: news };
  if (!answer) return { action: "Receive" };
  session.awaited = 0;
  session.heardAt = performance.now();
  if (answer.kind === PINGRESP) return complete(tags);
  if (answer.kind === SUBACK) {
    const refused = session.requested.filter((_, i) => answer.body.charCodeAt(2 + i) > 2);
    if (refused.length > 0) log(`The broker refuses a subscription to ${refused.join(", ")}.`);
    return ask(PINGREQ << 4, ""); // Gives retained messages the time to arrive.
  }
  const refusal = answer.body.charCodeAt(1);
  if (refusal && refusal !== lastRefusal) log(`The broker refuses us: ${REFUSALS[refusal - 1]}.`);
  lastRefusal = refusal;
  session.connected = refusal === 0;
  return (session.connected && subscribe(tags)) || { action: "Fail" };
}

/** @type {(packet: Packet) => boolean} */
function isAnswer({ kind, body }) {
  const length = { [CONNACK]: 2, [SUBACK]: 2 + session.requested.length, [PINGRESP]: 0 }[kind];
  return kind === session.awaited && body.length === length;
}

function isSilent() {
  return performance.now() - session.heardAt >= PING_AFTER_MS;
}

/** @type {(tags: Udd.Tag[]) => Udd.Result} */
function complete(tags) {
  return { action: "Complete", tags: tags.map((tag) => reading(tag.address)) };
}

// ---- Packets to the broker ----

/** @type {(login: Record<string, string>) => Udd.Result} */
function connect({ client_id, username, password }) {
  session = newSession();
  const id = client_id ?? `tagwright${Math.random().toString(36).slice(2, 14)}`;
  const flags = 0x02 | (username === undefined ? 0 : 0x80) | (password === undefined ? 0 : 0x40);
  // A clean session of level 4. No keep-alive, because a profile runs only while it is polled.
  const header = field("MQTT") + String.fromCharCode(4, flags, 0, 0);
  const texts = [id, username, password].filter((text) => text !== undefined);
  return ask(CONNECT << 4, header + texts.map(field).join(""));
}

/** Asks for the topics that are new, if any. @type {(tags: Udd.Tag[]) => Udd.Result | undefined} */
function subscribe(tags) {
  session.requested = [];
  for (const { address } of tags) {
    const [name] = address.split("#");
    const topic = session.topics.get(name) ?? { addresses: new Set() };
    if (topic.addresses.has(address)) continue;
    if (topic.addresses.size === 0) session.requested.push(name);
    topic.addresses.add(address);
    session.topics.set(name, topic);
    session.addressCount++;
  }
  if (session.requested.length === 0) return undefined;
  const filters = session.requested.map((name) => `${field(name)}\0`).join("");
  return ask((SUBSCRIBE << 4) | 2, `\0\x01${filters}`); // One at a time, so packet id 1 will do.
}

/** @type {(firstByte: number, body: string) => Udd.Result} */
function ask(firstByte, body) {
  session.awaited = (firstByte >> 4) + 1; // Each answer's kind follows its request's.
  const header = [firstByte];
  let rest = body.length;
  for (; rest > 0x7f; rest >>= 7) header.push((rest & 0x7f) | 0x80);
  return { action: "Receive", data: header.concat(rest, Array.from(body, (c) => c.charCodeAt(0))) };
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
  return { kind: first >> 4, qos: (first >> 1) & 3, body: inbox.slice(start, end), isWhole };
}

/** Gives the changed tags. @type {(packet: Packet) => Udd.CompletedTag[]} */
function store({ qos, body, isWhole }) {
  const nameEnd = 2 + ((body.charCodeAt(0) << 8) | body.charCodeAt(1));
  const name = fromUtf8(body.slice(2, nameEnd)) ?? "";
  const topic = session.topics.get(name);
  if (!topic) return [];
  session.heardAt = performance.now();
  // Above QoS 0, which a broker should not send us, a packet id comes first.
  const text = isWhole ? fromUtf8(body.slice(nameEnd + (qos > 0 ? 2 : 0))) : undefined;
  const wasUnreadable = "text" in topic && topic.text === undefined;
  if (text === undefined && !wasUnreadable) {
    log(`A message on ${name} is not UTF-8 text of up to ${MAX_PACKET_BYTES} bytes.`);
  }
  topic.text = text;
  try {
    topic.json = parseJson(text ?? "");
  } catch {
    topic.json = undefined;
  }
  return Array.from(topic.addresses, reading);
}

/** @type {(address: string) => Udd.CompletedTag} */
function reading(address) {
  const [name, ...pointer] = address.split("#");
  const topic = session.topics.get(name);
  const value = pointer.length > 0 ? pick(topic?.json, pointer.join("#")) : topic?.text;
  return value === undefined ? { address, quality: "Bad" } : { address, value };
}

// ---- Text ----

/** @type {(input: string) => Record<string, string> | undefined} */
function parseLogin(input) {
  try {
    const given = JSON.parse(input.trim() || "{}");
    /** @type {(entry: [string, unknown]) => boolean} */
    const isKnown = ([key, value]) =>
      ["client_id", "username", "password"].includes(key) && typeof value === "string";
    return given.constructor === Object && Object.entries(given).every(isKnown) ? given : undefined;
  } catch {
    return undefined;
  }
}

/** @type {(bytes: string) => string | undefined} */
function fromUtf8(bytes) {
  try {
    return decodeURIComponent(escape(bytes));
  } catch {
    return undefined;
  }
}

/** Quotes long integers first, which a JavaScript number would round. @param {string} text */
function parseJson(text) {
  /** @type {(token: string) => string} */
  const exact = (token) => (/^-?\d{16,}$/.test(token) ? `"${token}"` : token);
  const tokens = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
  return JSON.parse(/\d{16}/.test(text) ? text.replace(tokens, exact) : text);
}

/** Follows a JSON Pointer. @type {(node: any, pointer: string) => Udd.Value | undefined} */
function pick(node, pointer) {
  for (const step of pointer.split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    node = node instanceof Object && Object.hasOwn(node, key) ? node[key] : undefined;
  }
  return node instanceof Object ? JSON.stringify(node) : (node ?? undefined);
}
