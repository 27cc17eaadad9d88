// The peer that a user would otherwise write: polls Modbus TCP devices and serves their registers.
// Usage: node gateway.mjs PORT TAGS_PER_DEVICE PERIOD_MS DEVICE_PORT...
import process from "node:process";
import { setInterval } from "node:timers";

import Modbus from "modbus-serial";
import opcua from "node-opcua";

const MAX_REGISTERS = 125;
const [port, tagsPerDevice, periodMs, ...devicePorts] = process.argv.slice(2).map(Number);

const server = new opcua.OPCUAServer({
  port,
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  securityModes: [opcua.MessageSecurityMode.None],
  securityPolicies: [opcua.SecurityPolicy.None],
  serverCapabilities: {
    maxMonitoredItems: 1e7,
    maxMonitoredItemsPerSubscription: 1e7,
    maxSubscriptionsPerSession: 1e4,
  },
});
opcua.Subscription.maxNotificationPerPublishHighLimit = 100000;
await server.initialize();
const { addressSpace } = server.engine;
const namespace = addressSpace.registerNamespace("urn:tagwright:tags");

/** @param {number} device @param {number} devicePort */
async function serveDevice(device, devicePort) {
  const folder = namespace.addFolder(addressSpace.rootFolder.objects, { browseName: `C${device}` });
  const variables = Array.from({ length: tagsPerDevice }, (_, index) =>
    namespace.addVariable({
      componentOf: folder,
      nodeId: `s=C${device}.D.T${index}`,
      browseName: `T${index}`,
      dataType: "UInt16",
      // Reports a change as it is set, with no timer for each item.
      minimumSamplingInterval: 0,
    }),
  );
  const modbus = new Modbus();
  await modbus.connectTCP("127.0.0.1", { port: devicePort });
  let isPolling = false;
  return async () => {
    if (isPolling) return;
    isPolling = true;
    for (let start = 0; start < tagsPerDevice; start += MAX_REGISTERS) {
      const { data } = await modbus.readHoldingRegisters(
        start,
        Math.min(MAX_REGISTERS, tagsPerDevice - start),
      );
      const now = new Date();
      data.forEach((value, offset) => {
        variables[start + offset].setValueFromSource(
          { dataType: opcua.DataType.UInt16, value },
          opcua.StatusCodes.Good,
          now,
        );
      });
    }
    isPolling = false;
  };
}

const polls = [];
for (const [device, devicePort] of devicePorts.entries())
  polls.push(await serveDevice(device, devicePort));
await Promise.all(polls.map((poll) => poll()));
await server.start();
polls.forEach((poll) => setInterval(poll, periodMs));
process.stdout.write(`Serving opc.tcp://127.0.0.1:${port}\n`);
