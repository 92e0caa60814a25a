// Runs BullMQ jobs to completion. The argument is the node's port.
import assert from "node:assert/strict";
import process from "node:process";
import { FlowProducer, Queue, QueueEvents, Worker } from "bullmq";

const options = { connection: { host: "127.0.0.1", port: Number(process.argv[2]) } };
const queue = new Queue("sums", options);
const events = new QueueEvents("sums", { ...options, lastEventId: "0" });
const flows = new FlowProducer(options);

/** @param {import("bullmq").Job<{ number: number }, number>} job */
async function addUp(job) {
  if (job.name === "fails once" && job.attemptsMade === 0) {
    throw new Error("not yet");
  }
  await job.updateProgress(50);
  const children = Object.values(await job.getChildrenValues());
  return children.reduce((sum, child) => sum + child, job.data.number);
}

const worker = new Worker("sums", addUp, { ...options, concurrency: 4 });
const children = [1, 2].map((number) => ({ name: "child", queueName: "sums", data: { number } }));
const jobs = [
  await queue.add("plain", { number: 1 }),
  await queue.add("delayed", { number: 2 }, { delay: 50 }),
  await queue.add("urgent", { number: 3 }, { priority: 1 }),
  await queue.add("fails once", { number: 4 }, { attempts: 2, backoff: 10 }),
  (await flows.add({ name: "parent", queueName: "sums", data: { number: 2 }, children })).job,
];
assert.deepEqual(await Promise.all(jobs.map((job) => job.waitUntilFinished(events))), [1, 2, 3, 4, 5]);
assert.deepEqual(await queue.getJobCounts("completed", "failed"), { completed: 7, failed: 0 });
assert.equal((await queue.getWorkers()).length, 1);

await worker.close();
await queue.obliterate();
assert.equal(await queue.getCompletedCount(), 0);
await Promise.all([queue.close(), events.close(), flows.close()]);
