// Shows the whole of the default file.
let text = "";

function onProfileLoad() {
  return { version: "2.0", mode: "File" };
}

function onValidateTag() {
  return { valid: true, dataType: "String", readOnly: true };
}

function onFileTagsRequest() {
  return { action: "Operate", operations: ["OpenFile"], data: [0, 0, 3, 0] };
}

function onFileOperations({ lastOperation, lastOperationResult, data }) {
  if (lastOperationResult !== "Success") return { action: "Fail" };
  if (lastOperation === "OpenFile") return { action: "Operate", operations: ["ReadFile"] };
  if (lastOperation === "CloseFile") {
    return { action: "Complete", tags: [{ address: "text", value: text }] };
  }
  text = String.fromCharCode(...data);
  return { action: "Operate", operations: ["CloseFile"] };
}

function onFileChange() {
  return { action: "Complete" };
}
