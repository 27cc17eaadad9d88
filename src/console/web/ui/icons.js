// Line icons on a grid of 16. Each status has a shape of its own, so none rests on colour.

import { svg } from "./dom.js";

const CIRCLE = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5z";

const PATHS = {
  good: `${CIRCLE}M5.2 8.2l2 2 3.6-4`,
  warning: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
  bad: "M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4M10 6l-4 4",
  idle: `${CIRCLE}M5.5 8h5`,
  unknown: `${CIRCLE}M6.3 6.4A1.7 1.7 0 1 1 8 8.2v.6M8 11.1v.1`,
  info: `${CIRCLE}M8 7.5V11M8 5v.1`,
  shield: "M8 1.75 2.75 3.5V8c0 3 2.2 5.2 5.25 6.25C11.05 13.2 13.25 11 13.25 8V3.5z",
  pulse: "M1.5 8h3l2-5 3 10 2-5h3",
  tag: "M5.5 3.5h8v9h-8L1.75 8zM6 8v.1",
  folder: "M1.75 3.25H6l1.5 1.75h6.75v7.75H1.75z",
  channel: "M6 2h4v3.5H6zM1.75 10.5h4V14h-4zM10.25 10.5h4V14h-4zM8 5.5V8M3.75 10.5V8h8.5v2.5",
  device: "M4 4h8v8H4zM6.5 1.5V4M9.5 1.5V4M6.5 12v2.5M9.5 12v2.5M1.5 8H4M12 8h2.5",
  code: "M5 4.5 1.5 8 5 11.5M11 4.5 14.5 8 11 11.5M9.2 3 6.8 13",
  list: "M5.5 4h8.5M5.5 8h8.5M5.5 12h8.5M2.2 4v.1M2.2 8v.1M2.2 12v.1",
  chevron: "M6 4l4 4-4 4",
  search: "M7 2.25a4.75 4.75 0 1 0 0 9.5 4.75 4.75 0 0 0 0-9.5zM10.5 10.5 14 14",
  copy: "M5.5 5.5H14V14H5.5zM10.5 5.5V2H2v8.5h3.5",
  add: "M8 3v10M3 8h10",
  edit: "M2.5 13.5l.7-3L11 2.7 13.3 5l-7.8 7.8z",
  remove: "M2.5 4.25h11M6 4V2h4v2M4 4.5l.6 9.5h6.8l.6-9.5",
  upload: "M8 10.5V2.5M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M2.5 10.5v3h11v-3",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  play: "M4.5 3v10l8-5z",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const attributes = { class: `icon icon-${name}`, viewBox: "0 0 16 16", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
