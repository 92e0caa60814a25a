// Uses ioredis as an application does. Arguments: the node's port, and the protocol version.
import assert from "node:assert/strict";
import { once } from "node:events";
import process from "node:process";
import { Redis } from "ioredis";

const protocol = process.argv[3] === "3" ? 3 : 2;
const client = new Redis({ host: "127.0.0.1", port: Number(process.argv[2]), protocol, db: 2 });
const other = client.duplicate();

await client.hset("hash", { a: 1, b: 2 });
assert.deepEqual(await client.hgetall("hash"), { a: "1", b: "2" });
await client.zadd("ranking", 1.5, "low");
assert.equal(await client.zscore("ranking", "low"), "1.5");
assert.deepEqual(await client.multi().set("count", 1).incr("count").exec(), [[null, "OK"], [null, 2]]);
assert.equal(await client.eval("return redis.call('incrby', KEYS[1], ARGV[1])", 1, "count", 3), 5);

const keys = Array.from({ length: 500 }, (_, index) => `key:${index}`);
await client.pipeline(keys.map((key) => ["set", key, "value"])).exec();
const scanned = await client.scanStream({ match: "key:*" }).toArray();
assert.deepEqual(scanned.flat().sort(), keys.sort());

const [popped] = await Promise.all([other.blpop("queue", 0), client.rpush("queue", "job")]);
assert.deepEqual(popped, ["queue", "job"]);

await other.subscribe("news");
const [message] = await Promise.all([once(other, "message"), client.publish("news", "hello")]);
assert.deepEqual(message, ["news", "hello"]);

// It comes back by itself, to the same database.
const id = await client.client("ID");
await Promise.all([once(client, "ready"), client.call("CLIENT", "KILL", "ID", id, "SKIPME", "no")]);
assert.equal(await client.get("count"), "5");

await Promise.all([client.quit(), other.quit()]);
