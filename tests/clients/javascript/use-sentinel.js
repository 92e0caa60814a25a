// Counts through ioredis's Sentinel client until a second primary has taken a write.
// Arguments: a Sentinel's host and port, and the store's password.
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { Redis } from "ioredis";

const [host, port, password] = process.argv.slice(2);
const client = new Redis({ sentinels: [{ host, port: Number(port) }], name: "cache", password });
client.on("error", (error) => process.stderr.write(`${error}\n`));

const primaries = new Set();
while (primaries.size < 2) {
  try {
    const info = await client.info("server");
    process.stdout.write(`${await client.incr("counter")}\n`);
    primaries.add(/run_id:\w+/.exec(info)?.[0]);
    await client.sadd("writers", "ioredis");
  } catch (error) {
    process.stderr.write(`${error}\n`);
  }
  await setTimeout(50);
}
client.disconnect();
