// Shows what a device that calls in has last sent.
function onProfileLoad() {
  initializeCache(1);
  return { version: "2.0", mode: "Server" };
}

function onValidateTag() {
  return { valid: true, dataType: "String" };
}

function onTagsRequest() {
  return { action: "Complete", tags: [{ address: "code", value: readFromCache("code").value }] };
}

function onData({ data }) {
  writeToCache("code", String.fromCharCode(...data));
  return { action: "Complete" };
}
