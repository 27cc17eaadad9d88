// The certificates of clients that were rejected, and of those that are trusted.

import { repeat, request } from "../api/http.js";
import { badge, button, card, facts, notice, toast, toolbar } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { localTime } from "../ui/format.js";
import { Table } from "../ui/table.js";

const PAUSE_MS = 2_000;
const ROUTE = "api/v1/certificates";
const AUTHORITY_WARNING =
  "It is an authority. Every certificate that it issues will be trusted too.";

/** @param {PageContext} context */
export function certificatesPage({ signal, role }) {
  const trustButton = (/** @type {Certificate} */ certificate) =>
    role === "admin" &&
    button("Trust…", () => confirmTrust(certificate).then(load), { icon: "shield" });
  const rejected = certificateTable(trustButton);
  const trusted = certificateTable(() => null);
  const issuers = certificateTable(() => null);
  const errors = h("div", {});

  async function load() {
    const folders = await request("GET", ROUTE);
    rejected.show(
      folders.rejected,
      "None. A new client appears here when it first tries to connect.",
    );
    trusted.show(folders.trusted, "No certificate is trusted yet.");
    issuers.show(folders.issuers, "None. An issuer completes a chain, but is not trusted itself.");
    errors.replaceChildren(
      ...folders.errors.map((/** @type {string} */ error) => notice("warning", error)),
    );
  }

  repeat(PAUSE_MS, signal, load);
  return h(
    "div",
    { class: "page" },
    toolbar("Certificates"),
    errors,
    card("Rejected", rejected.element),
    card("Trusted", trusted.element),
    card("Issuers", issuers.element),
  );
}

/**
 * @param {(certificate: Certificate) => import("../ui/dom.js").Child} action
 * @returns {Table<Certificate>}
 */
function certificateTable(action) {
  return new Table(
    [
      ["Name", nameAndRole, "text"],
      ["Application URI", ({ uris }) => uris.join(", "), "text wide-screen-only"],
      ["Thumbprint (SHA-1)", ({ thumbprint }) => h("code", {}, thumbprint), "text"],
      ["Validity", validity, "nowrap"],
      ["", action, "amount"],
    ],
    ({ fingerprint }) => fingerprint,
  );
}

/** @param {Certificate} certificate */
function nameAndRole({ name, authority }) {
  return h(
    "span",
    {},
    h("strong", {}, name),
    authority && " ",
    authority && badge("warning", "Authority"),
  );
}

/** @param {Certificate} certificate */
function validity({ not_before, not_after }) {
  const day = (/** @type {string} */ time) => localTime(time).slice(0, 10);
  if (Date.parse(not_before) > Date.now()) return badge("warning", `From ${day(not_before)}`);
  if (Date.parse(not_after) < Date.now()) return badge("bad", `Expired ${day(not_after)}`);
  return `Until ${day(not_after)}`;
}

/** @param {Certificate} certificate */
function confirmTrust({ name, uris, authority, thumbprint, fingerprint }) {
  const advice = "Anyone can give a certificate any name. Compare a digest with the client's own.";
  const summary = facts([
    ["Name", name],
    ["Application URI", uris.join(", ")],
    ["SHA-1", h("code", {}, thumbprint)],
    ["SHA-256", h("code", {}, fingerprint)],
  ]);
  return ask({
    title: "Trust this certificate?",
    content: [
      summary,
      authority && notice("warning", AUTHORITY_WARNING),
      h("p", { class: "hint" }, advice),
    ],
    action: "Trust",
    isDangerous: true,
    run: async () => {
      const { warning } = await request("POST", `${ROUTE}/${fingerprint}/trust`);
      if (warning) toast("warning", `Trusted, but it will still be refused: ${warning}.`);
      else toast("good", `${name} is trusted. It can connect now.`);
    },
  });
}
