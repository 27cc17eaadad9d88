// Sends its input and an address, or a value to write, as a line. The answer is a line too.
let prefix = "";
let heard = "";

function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

function onProfileInputsChange({ stringInput }) {
  prefix = stringInput;
  return { valid: true };
}

function onValidateTag({ tag }) {
  return { valid: tag.address === "level", dataType: "Float" };
}

function onTagsRequest({ type, tags: [tag] }) {
  const line = `${prefix}${type === "Write" ? tag.value : tag.address}\n`;
  heard = "";
  return { action: "Receive", data: Array.from(line, (letter) => letter.charCodeAt(0)) };
}

function onData({ tags, data }) {
  heard += String.fromCharCode(...data);
  if (!heard.endsWith("\n")) return { action: "Receive" };
  log(`heard ${heard.trim()}`);
  return { action: "Complete", tags: [{ address: tags[0].address, value: Number(heard) }] };
}
