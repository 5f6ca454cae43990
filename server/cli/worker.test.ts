import { expect, onTestFinished, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { lockDay, tryLockJob } from "@/db/locks";
import { callProcedure } from "@/server/api/call";
import { requeueLostJobs } from "@/server/platform/jobs/runner";
import { a1, SH } from "@/test/base-market";
import { createQueue, drainQueue, urlOf } from "@/test/jobs";
import { openMarket } from "@/test/market";
import { jiesuan } from "@/test/portal-process";
import { runWorker } from "./worker";

async function startWorkerOn({ db }) {
  const worker = await runWorker(urlOf(db), db);
  onTestFinished(worker.stop);
}

async function uploadOf(market, amount) {
  const fileId = await market.file("a", `type,fund,account,amount\npurchase,${SH},${a1},${amount}\n`);
  return { path: "broker.orders.upload", input: { fileId, requestId: `upload-${amount}` } };
}

const start = async (market, job) => (await market.call("a", "common.jobs.start", job)).jobId;

/** Well within the minute after which the search for lost jobs would run again. */
const expectDone = (market, jobId) =>
  expect
    .poll(() => market.call("a", "common.jobs.get", { jobId }), { timeout: 30_000 })
    .toMatchObject({ isFinished: true, answer: { status: "done" } });

const queuedIds = async (market) =>
  (await market.sql("select key from graphile_worker.jobs where task_identifier = 'job' order by run_at")).map(
    ({ key }) => key,
  );

const orderCount = async (market) => (await market.rows("a", "broker.orders.list")).length;

const lockEntriesAs = (market, worker) =>
  market.sql(`update graphile_worker._private_jobs set attempts = 1, locked_at = now(), locked_by = '${worker}'`);

test("a worker runs a job that was started before there was a queue, and one that is started while it runs", async () => {
  const market = await openMarket();
  const early = await start(market, await uploadOf(market, 1000));
  await startWorkerOn(market);
  await expectDone(market, early);
  await expectDone(market, await start(market, await uploadOf(market, 2000)));
  expect(await orderCount(market)).toBe(2);
});

test("each request has one entry in the queue, through a dry run, a retry and a search for lost jobs", async () => {
  const market = await openMarket();
  await createQueue(market.db);
  const job = { ...(await uploadOf(market, 1000)), requestId: "start" };
  await market.call("a", "common.jobs.start", { ...job, dryRun: true });
  const first = await start(market, job);
  await start(market, job);
  const second = await start(market, await uploadOf(market, 2000));
  expect(await queuedIds(market)).toEqual([first, second]);
  await requeueLostJobs(market.db);
  expect(await queuedIds(market)).toEqual([first, second]);

  await drainQueue(market.db, callProcedure);
  expect([await queuedIds(market), await orderCount(market)]).toEqual([[], 2]);
});

test("a job whose worker was killed just after booking is taken up at once, and books nothing more", async () => {
  const market = await openMarket();
  await createQueue(market.db);
  const job = await uploadOf(market, 1000);
  const jobId = await start(market, job);
  await lockEntriesAs(market, "a killed worker");
  await market.call("a", job.path, job.input);

  await startWorkerOn(market);
  await expectDone(market, jobId);
  expect(await orderCount(market)).toBe(1);
});

test("a job whose worker's process is killed in the middle of it is finished by the next worker", async () => {
  const market = await openMarket();
  const jobId = await start(market, await uploadOf(market, 1000));
  const runningJobs = () =>
    market.sql(`select from graphile_worker.jobs where key = '${jobId}' and locked_at is not null`);

  await createQueue(market.db);
  await depositoryTransaction(market.db, "write", async (step) => {
    // The job cannot book while a step holds the day's lock, so it is still running when the kill comes.
    await lockDay(step, "exclusive");
    const { child, done } = jiesuan(["worker"], { DATABASE_URL: urlOf(market.db) });
    onTestFinished(() => void child.kill("SIGKILL"));
    await expect.poll(runningJobs, { timeout: 60_000 }).toHaveLength(1);
    child.kill("SIGKILL");
    await done;
  });
  expect(await runningJobs()).toHaveLength(1);

  await startWorkerOn(market);
  await expectDone(market, jobId);
  expect(await orderCount(market)).toBe(1);
});

test("a job that a live worker is running is not queued again", async () => {
  const market = await openMarket();
  await createQueue(market.db);
  const jobId = await start(market, await uploadOf(market, 1000));
  await lockEntriesAs(market, "a live worker");
  await depositoryTransaction(market.db, "write", async (running) => {
    await tryLockJob(running, jobId);
    await requeueLostJobs(market.db);
  });
  expect(await queuedIds(market)).toEqual([jobId]);
});

test("a job that is in the queue when its user is disabled never runs", async () => {
  const market = await openMarket();
  await createQueue(market.db);
  const jobId = (await market.call("a.maker", "common.jobs.start", await uploadOf(market, 1000))).jobId;
  const maker = { login: "a.maker", name: "a.maker", level: "maker" };
  await market.call("a", "common.users.update", { ...maker, active: false });
  await market.call("a", "common.users.update", { ...maker, active: true });

  await drainQueue(market.db, callProcedure);
  expect((await market.call("a.maker", "common.jobs.get", { jobId })).refusal.message.en).toContain("cancelled");
  expect([await queuedIds(market), await orderCount(market)]).toEqual([[], 0]);
});
