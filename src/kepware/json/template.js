// @ts-check
/// <reference path="udd.d.ts" />
// A starting point, for a device that answers each line with a line:
//
//   to read:   ADDRESS\n          the reply is the value
//   to write:  ADDRESS=VALUE\n    any reply confirms it

const LINE_FEED = 10;

/** It may arrive in pieces. @type {Udd.Bytes} */
let reply = [];

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  return {
    valid: /^[!-<>-~]+$/.test(tag.address),
    dataType: tag.dataType === "Default" ? "String" : tag.dataType,
  };
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ type, tags: [tag] }) {
  const line = type === "Write" ? `${tag.address}=${tag.value}` : tag.address;
  if (/[^ -~]/.test(line)) {
    log(`${tag.address}: only printable ASCII can be sent`);
    return { action: "Fail" };
  }
  reply = [];
  return { action: "Receive", data: [...line].map((c) => c.charCodeAt(0)).concat(LINE_FEED) };
}

/** @type {Udd.OnData} */
function onData({ type, tags, data }) {
  if (!tags) return { action: "Complete" };
  reply = reply.concat(data);
  if (!reply.includes(LINE_FEED)) return { action: "Receive" };
  if (type === "Write") return { action: "Complete" };
  const value = String.fromCharCode(...reply.slice(0, reply.indexOf(LINE_FEED))).trim();
  return { action: "Complete", tags: [{ address: tags[0].address, value }] };
}
