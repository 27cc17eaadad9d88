// A dialog in which to choose a tag.

import { attempt, searchBox } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { TYPE } from "./columns.js";
import { Tree } from "./tree.js";

/** @returns {Promise<string | null>} The tag's full name. */
export async function pickTag() {
  const open = new AbortController();
  /** @type {string | null} */
  let picked = null;
  const tree = new Tree({
    signal: open.signal,
    columns: [TYPE],
    onSelect: (node) => (picked = node.kind === "tag" ? node.path : null),
    onActivate: () => tree.element.closest("form")?.requestSubmit(),
  });
  const search = searchBox("Search tags", (text) => attempt(() => tree.search(text)));
  attempt(() => tree.reload().then(() => tree.unfold()));
  const isPicked = await ask({
    title: "Choose a tag",
    content: [h("div", { class: "picker" }, search.element, tree.element)],
    action: "Choose",
    run: () => {
      if (!picked) throw new Error("Select a tag first.");
    },
  });
  open.abort();
  return isPicked ? picked : null;
}
