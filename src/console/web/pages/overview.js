// How each channel is doing, who is connected, and where to connect.

import { onStatus } from "../api/status.js";
import { badge, card, copyable } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { duration, localTime, number } from "../ui/format.js";
import { Table } from "../ui/table.js";
import { trend } from "../ui/trend.js";
import { Rates } from "./rates.js";

/** @typedef {import("./rates.js").Activity} Activity */

const LOST = "Unknown while the server does not answer.";

/** Outlasts the page, so that its rates are there when one comes back. */
const rates = new Rates();
onStatus(undefined, (status) => rates.add(status));

/** @param {PageContext} context */
export function overviewPage({ signal }) {
  const heading = h("div", { class: "toolbar" });
  const endpoints = h("div", { class: "endpoints" });
  const figures = h("div", { class: "figures" });
  const devices = deviceTable();
  const emptyChannels = h("p", { class: "empty", hidden: true });
  const clients = clientTable();

  onStatus(signal, (status) => {
    const activities = rates.activities;
    const withoutDevice = status?.channels.filter(({ devices }) => devices.length === 0) ?? [];
    const lacking = withoutDevice.length > 0 ? "device" : "channel";
    devices.show(activities, status ? `There is no ${lacking} yet. Add one under Tags.` : LOST);
    emptyChannels.hidden = withoutDevice.length === 0;
    fill(emptyChannels, "Without a device: ", ...withoutDevice.flatMap(channelLink));
    clients.show(status?.clients ?? [], status ? "No OPC UA client is connected." : LOST);
    fill(figures, ...figuresOf(status, activities));
    if (!status) return;
    const uptime = duration(Date.parse(status.time) - Date.parse(status.started));
    const about = h("span", { class: "muted" }, `Version ${status.version}, up for ${uptime}`);
    fill(heading, h("h1", {}, status.title || "Overview"), about);
    fill(endpoints, ...status.endpoints.map((url) => copyable(url, "endpoint")));
  });

  return h(
    "div",
    { class: "page" },
    heading,
    h("div", { class: "summary" }, card("OPC UA endpoint", endpoints), figures),
    card("Channels", devices.element, emptyChannels),
    card("Connected clients", clients.element),
  );
}

/**
 * @param {ServerStatus | null} status
 * @param {Activity[]} activities
 */
function figuresOf(status, activities) {
  const failing = activities.filter(({ device }) => ["failing", "demoted"].includes(device.health));
  const perSecond = activities.reduce((sum, { transactions }) => sum + transactions, 0);
  const items = status?.clients.reduce((sum, client) => sum + client.items, 0) ?? 0;
  /** @type {(title: string, text: string) => HTMLElement} */
  const figure = (title, text) => card(title, h("p", { class: "figure" }, status ? text : "—"));
  return [
    figure("Devices failing", `${failing.length} of ${activities.length}`),
    figure("Transactions/s", number(perSecond, 1)),
    figure("Monitored items", number(items)),
  ];
}

/** @returns {Table<Activity>} */
function deviceTable() {
  return new Table(
    [
      ["Device", ({ device }) => deviceLink(device.path), "nowrap"],
      ["Health", healthOf, "nowrap"],
      ["Activity", ({ history }) => trend(history), "wide-screen-only"],
      ["Trans./s", ({ transactions }) => number(transactions, 1), "amount"],
      ["Failures/s", ({ failures }) => number(failures, 1), "amount"],
      ["Latency", ({ latencyMs }) => (latencyMs ? `${number(latencyMs, 1)} ms` : "—"), "amount"],
      ["Missed polls", ({ device }) => number(device.missed_polls), "amount wide-screen-only"],
      ["Last error", ({ device }) => lastError(device), "long"],
    ],
    ({ device }) => device.path,
  );
}

/** @returns {Table<ClientStatus>} */
function clientTable() {
  return new Table(
    [
      ["Application", ({ application }) => application, "text"],
      [
        "State",
        ({ connected }) => (connected ? badge("good", "Online") : badge("idle", "Disconnected")),
      ],
      ["User", ({ user }) => user ?? h("span", { class: "muted" }, "anonymous"), "text"],
      ["Address", ({ address }) => h("code", {}, address), "nowrap"],
      ["Security", ({ security }) => security],
      ["Subscriptions", ({ subscriptions }) => number(subscriptions), "amount wide-screen-only"],
      ["Items", ({ items }) => number(items), "amount"],
    ],
    (_, index) => String(index),
  );
}

/**
 * One of a list.
 * @param {{ name: string }} channel
 * @param {number} index
 */
function channelLink({ name }, index) {
  return [index > 0 && ", ", h("a", { href: `#/tags/${encodeURIComponent(name)}` }, name)];
}

/** @param {string} path */
function deviceLink(path) {
  const [channel, device] = path.split(".");
  const href = `#/tags/${encodeURIComponent(path)}`;
  return h("a", { href }, h("strong", {}, channel), ` › ${device}`);
}

/**
 * A device that is not polled is not known to be healthy.
 * @param {Activity} activity
 */
function healthOf({ device, isActive, failures }) {
  if (device.health === "failing") return badge("bad", "Failing");
  if (device.health === "demoted") return badge("bad", "Demoted");
  if (device.health === "disabled") return badge("idle", "Disabled");
  if (device.simulated) return badge("info", "Simulated");
  if (failures > 0) return badge("warning", "Some failures");
  return isActive ? badge("good", "Healthy") : badge("idle", "Idle");
}

/** @param {DeviceStatus} device */
function lastError({ path, health, last_error: error }) {
  if (!error) return h("span", { class: "muted" }, "None");
  const time = h("time", {}, localTime(error.time).slice(0, 19));
  const message = error.message.replace(`${path}: `, "");
  return h("span", { class: health === "ok" && "muted" }, time, ` · ${message}`);
}
