// A small line chart of recent numbers.

import { svg } from "./dom.js";

/** Fewer points than this do not yet fill the width. */
const MIN_POINTS = 20;

/** @param {number[]} points Oldest first. The line has a gap where one is not finite. */
export function trend(points) {
  const [low, high] = extent(points) ?? [0, 0];
  const slots = Math.max(points.length, MIN_POINTS) - 1;
  const steps = points.map((point, at) => {
    if (!Number.isFinite(point)) return "";
    const x = 100 - (100 * (points.length - 1 - at)) / slots;
    const y = high === low ? 50 : (100 * (high - point)) / (high - low);
    return `${Number.isFinite(points[at - 1]) ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  return svg("svg", { class: "trend", ...frame }, svg("path", { d: steps.join("") }));
}

/**
 * @param {number[]} points
 * @returns {[low: number, high: number] | null}
 */
export function extent(points) {
  const finite = points.filter(Number.isFinite);
  return finite.length > 0 ? [Math.min(...finite), Math.max(...finite)] : null;
}
