// An aedes MQTT broker: `node broker.mjs PORT [PASSWORD]`. It prints a line once it listens,
// publishes each JSON line of its standard input, and ends when that does.
import { log } from "node:console";
import { createServer } from "node:net";
import process from "node:process";
import { createInterface } from "node:readline";
import { Aedes } from "aedes";

const [port, password] = process.argv.slice(2);
const broker = await Aedes.createBroker({
  authenticate(_client, _username, given, done) {
    if (password === undefined || given?.toString() === password) done(null, true);
    else done(Object.assign(new Error("wrong password"), { returnCode: 4 }), false);
  },
});
createServer(broker.handle).listen(Number(port), "127.0.0.1", () => log("listening"));

for await (const line of createInterface({ input: process.stdin })) {
  await new Promise((resolve) => broker.publish(JSON.parse(line), resolve));
  log("published");
}
process.exit();
