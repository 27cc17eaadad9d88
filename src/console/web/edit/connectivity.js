// The forms of channels, devices, tags and aliases.

import { NAME, PROFILES, PROFILE_ID } from "../api/config.js";
import { request } from "../api/http.js";
import { DOUBLE, IDENTITY, TYPES, each, field, numericType } from "./fields.js";
import { choice, flag, lines, number, numbered, text } from "./inputs.js";

export const DRIVER = "servermain.MULTIPLE_TYPES_DEVICE_DRIVER";
const PROFILE_DRIVER = "Universal Device";
const ARRAY_CODES = 20;

/** @param {Properties | null} seen Null for a new channel, whose driver is still to be chosen. */
export async function channelFields(seen) {
  /** @type {Properties[]} */
  const profiles = await request("GET", PROFILES);
  const hasProfile = (/** @type {Properties} */ values) =>
    (seen ?? values)[DRIVER] === PROFILE_DRIVER;
  const drivers = choice([
    [PROFILE_DRIVER, "A profile"],
    ["Simulator", "The simulator"],
  ]);
  const known = choice(profiles.map((profile) => [profile[PROFILE_ID], profile[NAME]]));
  const writes = numbered("Send every write", "Latest only, except Booleans", "Latest only");
  return [
    ...IDENTITY,
    field(DRIVER, "Driver", drivers, { when: () => !seen }),
    field(PROFILE_ID, "Profile", known, { when: hasProfile }),
    field("simulator.CHANNEL_ITEM_PERSISTENCE", "Keep values over a restart", flag, {
      when: (values) => !hasProfile(values),
      isWide: true,
    }),
    ...each(
      { section: "Writes and limits" },
      field("servermain.CHANNEL_WRITE_OPTIMIZATIONS_METHOD", "Waiting writes", writes),
      field("servermain.CHANNEL_WRITE_OPTIMIZATIONS_DUTY_CYCLE", "Writes for each read", number),
      field(
        "servermain.CHANNEL_NON_NORMALIZED_FLOATING_POINT_HANDLING",
        "NaN and infinity",
        numbered("Become 0", "Stay"),
        { initial: 1 },
      ),
      ...each(
        { when: hasProfile },
        field("universal_device.CHANNEL_SCRIPT_TIMEOUT_MS", "Script time (ms)", number),
        field("universal_device.CHANNEL_SCRIPT_MEMORY_MIB", "Script memory (MiB)", number),
      ),
    ),
  ];
}

/** @param {Properties} owner The device's channel, or the device itself. */
export function deviceFields(owner) {
  const modes = numbered(
    "At the client's rate",
    "No faster than the device's rate",
    "At the device's rate",
    "Only on demand",
    "At each tag's rate",
  );
  return [
    ...IDENTITY,
    field("servermain.DEVICE_DATA_COLLECTION", "Enabled", flag, { initial: true, isWide: true }),
    ...(owner[DRIVER] === PROFILE_DRIVER ? CONNECTION : MEMORY),
    ...each(
      { section: "Polling" },
      field("servermain.DEVICE_SCAN_MODE", "Poll", modes),
      field("servermain.DEVICE_SCAN_MODE_RATE_MS", "Device's rate (ms)", number),
      field(
        "servermain.DEVICE_SCAN_MODE_PROVIDE_INITIAL_UPDATES_FROM_CACHE",
        "Give a new subscriber the last value, however old",
        flag,
        { isWide: true },
      ),
    ),
  ];
}

const MEMORY = [field("servermain.DEVICE_MODEL", "Registers", numbered("16 bits", "8 bits"))];

const TRANSPORT = "universal_device.DEVICE_TRANSPORT";
const DEMOTES = "servermain.DEVICE_AUTO_DEMOTION_ENABLE_ON_COMMUNICATIONS_FAILURES";
const TRANSPORTS = choice([
  ["tcp", "TCP"],
  ["udp", "UDP"],
]);

const CONNECTION = [
  field("universal_device.DEVICE_HOST", "Host", text, {
    hint: "The device; or where to listen, if the device calls.",
  }),
  field("universal_device.DEVICE_PORT", "Port", number),
  field(TRANSPORT, "Transport", TRANSPORTS),
  field("universal_device.DEVICE_INPUT", "Input", lines, { hint: "Settings for the profile." }),
  field("universal_device.DEVICE_LOCAL_PORT", "Local port", number, {
    hint: "The one to send from; 0 for any.",
    when: (values) => values[TRANSPORT] === "udp",
  }),
  ...each(
    { section: "Files, in place of a host" },
    field("universal_device.DEVICE_BASE_PATH", "Folder", text),
    field("universal_device.DEVICE_FILE_NAME", "File name", text),
  ),
  ...each(
    { section: "Timing and failures" },
    field("servermain.DEVICE_CONNECTION_TIMEOUT_SECONDS", "Connect timeout (s)", number),
    field("servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS", "Request timeout (ms)", number),
    field("servermain.DEVICE_RETRY_ATTEMPTS", "Attempts", number),
    field(
      "servermain.DEVICE_INTER_REQUEST_DELAY_MILLISECONDS",
      "Pause between requests (ms)",
      number,
    ),
    field("universal_device.DEVICE_RETRY_WRITES", "Repeat a write that got no reply", flag, {
      hint: "The first may have acted.",
    }),
    field("universal_device.DEVICE_RECONNECT_ON_TIMEOUT", "Reconnect after a timeout", flag, {
      hint: "Shuts out a late reply.",
      initial: true,
    }),
    field(
      "universal_device.DEVICE_HANG_UP_ON_TIMEOUT",
      "Hang up on a caller at any timeout",
      flag,
      {
        hint: "For a device that calls again.",
      },
    ),
    field("universal_device.DEVICE_SERVE_OFFLINE", "Serve while the device is away", flag, {
      hint: "For one that calls, sends and hangs up.",
    }),
    field("servermain.DEVICE_SIMULATED", "Simulated, with no I/O", flag),
    field(DEMOTES, "Demote when failing", flag),
    ...each(
      { when: (values) => values[DEMOTES] },
      field(
        "servermain.DEVICE_AUTO_DEMOTION_DEMOTE_AFTER_SUCCESSIVE_TIMEOUTS",
        "After failures in a row",
        number,
      ),
      field("servermain.DEVICE_AUTO_DEMOTION_PERIOD_MS", "Demoted for (ms)", number),
      field("servermain.DEVICE_AUTO_DEMOTION_DISCARD_WRITES", "Refuse writes meanwhile", flag),
    ),
  ),
];

const SCALING = "servermain.TAG_SCALING_TYPE";
const TAG_TYPES = choice([
  [-1, "The driver's choice"],
  ...TYPES,
  ...TYPES.map(([code, name]) => [code + ARRAY_CODES, `${name} Array`]),
]);

export const TAG_FIELDS = [
  ...IDENTITY,
  field("servermain.TAG_ADDRESS", "Address", text, { isRequired: true }),
  field("servermain.TAG_DATA_TYPE", "Type", TAG_TYPES),
  field("servermain.TAG_READ_WRITE_ACCESS", "Access", numbered("Read only", "Read and write"), {
    initial: 1,
  }),
  field("servermain.TAG_SCAN_RATE_MILLISECONDS", "Scan rate (ms)", number, { initial: 100 }),
  field("servermain.TAG_SCALING_UNITS", "Units", text),
  field(SCALING, "Scaling", numbered("None", "Linear", "Square root")),
  ...each(
    { when: (values) => values[SCALING] > 0 },
    field("servermain.TAG_SCALING_RAW_LOW", "Raw low", number, { initial: 0 }),
    field("servermain.TAG_SCALING_RAW_HIGH", "Raw high", number, { initial: 1000 }),
    field("servermain.TAG_SCALING_SCALED_LOW", "Scaled low", number, { initial: 0 }),
    field("servermain.TAG_SCALING_SCALED_HIGH", "Scaled high", number, { initial: 1000 }),
    field("servermain.TAG_SCALING_CLAMP_LOW", "Clamp at low", flag),
    field("servermain.TAG_SCALING_CLAMP_HIGH", "Clamp at high", flag),
    field("servermain.TAG_SCALING_SCALED_DATA_TYPE", "Scaled type", numericType, {
      initial: DOUBLE,
    }),
    field("servermain.TAG_SCALING_NEGATE_VALUE", "Negate", flag),
  ),
];

/** @param {string} [target] For a new alias. */
export function aliasFields(target) {
  const more = { isRequired: true, initial: target, hint: "A device or a group." };
  return [...IDENTITY, field("servermain.ALIAS_MAPPED_TO", "Stands for", text, more)];
}
