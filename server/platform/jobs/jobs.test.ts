import { expect, test } from "vitest";
import { runWaitingJobs } from "@/test/jobs";
import { openMarket } from "@/test/market";

test("a job whose answer cannot be stored ends as our fault, and the next one runs", async () => {
  const m = await openMarket();
  const input = { fileId: await m.file("a", "anything") };
  const start = () => m.call("a", "common.jobs.start", { path: "broker.orders.preview", input });
  const started = [await start(), await start()];
  const cells = ["a\0b", "fine"];
  await runWaitingJobs(m.db, async () => ({ cell: cells.shift() }));
  expect(await Promise.all(started.map(({ jobId }) => m.call("a", "common.jobs.get", { jobId })))).toMatchObject([
    { isFinished: true, refusal: { code: "INTERNAL_ERROR" } },
    { isFinished: true, answer: { cell: "fine" } },
  ]);
});
