// Subscribes with node-opcua's default settings, and prints what it gets until it is stopped.
// tests/interop/quiet_spell.py runs it.

import console from "node:console";
import { join } from "node:path";
import process from "node:process";

import { OPCUACertificateManager } from "node-opcua-certificate-manager";
import ua from "node-opcua-client";

const [url, tag, folder] = process.argv.slice(2);

// The default would keep its certificate in the user's own folder.
const clientCertificateManager = new OPCUACertificateManager({ rootFolder: join(folder, "pki") });
await clientCertificateManager.initialize();
const client = ua.OPCUAClient.create({ clientCertificateManager });
await client.connect(url);
const session = await client.createSession();
const subscription = await session.createSubscription2({ publishingEnabled: true });
const value = { nodeId: `ns=2;s=${tag}`, attributeId: ua.AttributeIds.Value };
const item = ua.ClientMonitoredItem.create(subscription, value, {}, ua.TimestampsToReturn.Both);

item.on("changed", (dataValue) => console.log(`value: ${dataValue.value.value}`));
client.on("connection_lost", () => console.log("error: the connection was lost"));
subscription.on("terminated", () => console.log("error: the subscription ended"));
subscription.on("status_changed", (status) => console.log(`error: ${status.name}`));
