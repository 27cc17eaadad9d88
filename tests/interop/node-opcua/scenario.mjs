// The interoperability scenario, played by node-opcua. tests/test_ua_interop.py describes it.

import assert from "node:assert/strict";
import console from "node:console";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";

import { OPCUACertificateManager } from "node-opcua-certificate-manager";
import ua from "node-opcua-client";

const [url, policy, mode, certificate, key, serverCertificate, uri, userName, password, tag] =
  process.argv.slice(2);
const tagValue = { nodeId: `ns=2;s=${tag}`, attributeId: ua.AttributeIds.Value };

const trustList = new OPCUACertificateManager({ rootFolder: join(dirname(key), "node-pki") });
await trustList.initialize();
await trustList.trustCertificate(readFileSync(serverCertificate));

const { client, session } = await logIn();
console.log(`browsed: ${await browseEverything()}`);
await session.extractNamespaceDataType();
report("read", await session.read(tagValue));
const subscriptionId = await subscribe();
await awaitChange(session, "subscribed");
await write(41);
const retransmitSequenceNumber = await awaitChange(session, "written");

// The library reconnects, and activates the session again, by itself.
const restored = once(session, "session_restored");
client._secureChannel.getTransport()._socket.destroy(new Error("ECONNRESET"));
await restored;
const request = new ua.RepublishRequest({ subscriptionId, retransmitSequenceNumber });
reportMessage("republished", (await session.republish(request)).notificationMessage);
await write(42);
await awaitChange(session, "resumed");

const successor = await logIn();
const transfer = { subscriptionIds: [subscriptionId], sendInitialValues: true };
assertGood((await successor.session.transferSubscriptions(transfer)).results[0].statusCode);
await awaitChange(successor.session, "transferred");

for (const one of [{ client, session }, successor]) {
  await one.session.close();
  await one.client.disconnect();
}
await trustList.dispose();

async function logIn() {
  const client = ua.OPCUAClient.create({
    applicationUri: uri,
    securityPolicy: policy,
    securityMode: mode,
    certificateFile: certificate,
    privateKeyFile: key,
    clientCertificateManager: trustList,
    connectionStrategy: { initialDelay: 50, maxRetry: 3 },
  });
  await client.connect(url);
  const user = { type: ua.UserTokenType.UserName, userName, password };
  return { client, session: await client.createSession(user) };
}

async function browseEverything() {
  const seen = new Set(["ns=0;i=84"]);
  for (let level = [...seen]; level.length > 0; ) {
    const results = await ua.browseAll(session, level.map(downwards));
    results.forEach((result) => assertGood(result.statusCode));
    const found = results.flatMap((result) => result.references.map((to) => to.nodeId.toString()));
    level = [...new Set(found)].filter((id) => !seen.has(id));
    level.forEach((id) => seen.add(id));
  }
  return seen.size;
}

function downwards(nodeId) {
  return {
    nodeId,
    browseDirection: ua.BrowseDirection.Forward,
    referenceTypeId: "HierarchicalReferences",
    includeSubtypes: true,
    resultMask: 63,
  };
}

async function subscribe() {
  const { subscriptionId } = await session.createSubscription({
    requestedPublishingInterval: 50,
    requestedLifetimeCount: 10000,
    publishingEnabled: true,
  });
  const { results } = await session.createMonitoredItems({
    subscriptionId,
    timestampsToReturn: ua.TimestampsToReturn.Both,
    itemsToCreate: [{ itemToMonitor: tagValue, monitoringMode: ua.MonitoringMode.Reporting }],
  });
  assertGood(results[0].statusCode);
  return subscriptionId;
}

async function write(value) {
  const word = { dataType: ua.DataType.UInt16, value };
  assertGood(await session.write({ ...tagValue, value: { value: word } }));
}

/** Returns the sequence number of the next message that is not a keep-alive. */
async function awaitChange(session, step) {
  for (;;) {
    const { notificationMessage } = await session.publish(new ua.PublishRequest({}));
    if (notificationMessage.notificationData.length > 0) {
      reportMessage(step, notificationMessage);
      return notificationMessage.sequenceNumber;
    }
  }
}

function reportMessage(step, message) {
  report(step, message.notificationData[0].monitoredItems[0].value);
}

function report(step, dataValue) {
  assertGood(dataValue.statusCode);
  console.log(`${step}: ${dataValue.value.value}`);
}

function assertGood(status) {
  assert.equal(status.name, "Good");
}
