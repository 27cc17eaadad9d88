// What the server has to say of a change that is saved, but may not work.

import { toast } from "../ui/controls.js";

/** The event log has them all. */
const MAX_WARNINGS = 3;

/** @param {{ warnings?: string[] } | null} reply */
export function warn(reply) {
  reply?.warnings?.slice(0, MAX_WARNINGS).forEach((warning) => toast("warning", warning));
}
