// Takes each message as one event, with the time at which it came.
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

function onValidateTag({ tag }) {
  return { valid: tag.address === "event", dataType: "Word" };
}

function onTagsRequest() {
  return { action: "Complete", tags: [{ address: "event", value: 0, timestamp: 0 }] };
}

let count = 0;

function onData({ data }) {
  return { tags: [{ address: "event", value: data[0], timestamp: ++count * 1000 }] };
}
