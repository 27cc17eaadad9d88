// Importing and exporting the tags of a device, or of a group of advanced tags, as CSV.

import { request, send } from "../api/http.js";
import { notice, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { count, errorText } from "../ui/format.js";
import { warn } from "./warnings.js";

/** @typedef {{ summary: string, report: string[], left_out: number, warnings: string[] }} ImportReport */

const ROUTE = "api/v1/csv";
const DOWNLOAD_MS = 60_000;

/**
 * Shows what an import would do before it does it.
 * @param {string} path
 */
export function importCsv(path) {
  const file = h("input", { type: "file", accept: ".csv,text/csv", required: true });
  const replace = h("input", { type: "checkbox" });
  const preview = h("div", { role: "status" });
  /** @type {(dryRun: boolean) => Promise<ImportReport>} */
  const upload = (dryRun) => {
    const query = { path, replace: replace.checked, dry_run: dryRun };
    return request("POST", ROUTE, { query, body: file.files?.[0] ?? new Blob() });
  };
  let previews = Promise.resolve();
  const showPreview = () =>
    upload(true).then(
      ({ report }) => fill(preview, previewOf(report)),
      (error) => fill(preview, notice("bad", errorText(error))),
    );
  // One after another, so that the last one shown is for the choices as they are.
  const onchange = () => file.value && (previews = previews.then(showPreview));
  const content = [
    h("label", { class: "field", onchange }, "CSV file", file),
    h(
      "label",
      { class: "field check", onchange },
      replace,
      "Replace tags that have the same name (--replace)",
    ),
    preview,
  ];
  const run = async () => {
    const result = await upload(false);
    const rest = result.left_out > 0 && ` Left out ${count(result.left_out, "record")}.`;
    toast(rest ? "warning" : "good", `Imported ${result.summary}.${rest || ""}`);
    warn(result);
  };
  return ask({ title: `Import into ${path}`, content, action: "Import", isWide: true, run });
}

/** @param {string} path */
export async function exportCsv(path) {
  const href = URL.createObjectURL(await (await send("GET", ROUTE, { query: { path } })).blob());
  h("a", { href, download: `${path}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
  return undefined;
}

/** @param {string[]} report */
function previewOf(report) {
  const text = h("pre", { class: "import-report", tabindex: 0 }, report.join("\n"));
  return h("div", { class: "field" }, "The result of a dry run; nothing has changed yet", text);
}
