import { expect, test } from "vitest";
import { depositoryTransaction, rehearse } from "@/db/client";
import { chunksOf } from "@/lib/collections";
import { deliver } from "@/server/engine/instruction";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { manifests } from "@/server/rulebooks";
import { a1, b1, q1, SH } from "@/test/base-market";
import { openMarket } from "@/test/market";
import { seeded } from "@/test/seeded";
import { legsOf, runBook, withBook } from "./ledger";
import { loadPositions } from "./positions";
import { verifyLedger } from "./verify";

/** Three accounts that pass shares round, so that each delivery depends on those before it. */
async function roundOfDeliveries() {
  const m = await openMarket();
  for (const account of [a1, b1, q1]) await m.give(account, SH, "300");
  const keys = await m.sql(`select account_id as "accountId", asset_id as "assetId" from lots order by 1`);
  const { between, pick } = seeded(1);
  const moves = Array.from({ length: 200 }, (_, index) => {
    const from = pick(keys);
    return {
      from: from.accountId,
      to: pick(keys.filter((key) => key !== from)).accountId,
      assetId: from.assetId,
      quantity: BigInt(between(1, 25_000)),
      lot: { origin: "trade", registeredOn: `2026-03-1${index % 10}` },
    };
  });
  const instructions = () => moves.map((move, index) => ({ kind: "test", reference: `${index}`, legs: deliver(move) }));
  const undone = (work) =>
    depositoryTransaction(m.db, "write", (outer) =>
      rehearse(outer, async () => {
        const settled = await work({ ...(await loadDayContext(outer, NO_RULEBOOKS)), isAlone: true });
        const positions = [...(await loadPositions(outer, keys)).values()];
        return {
          settled,
          isSound: (await verifyLedger(await loadDayContext(outer, manifests))).ok,
          lots: positions.map(({ lots }) => lots.map(({ registeredOn, quantity }) => [registeredOn, quantity])),
        };
      }),
    );
  return { m, keys, instructions, undone };
}

const post = (book, instruction) => book.post(instruction).settled;

test("a run ends the same in one chunk, in many, and when its book fills up after each", async () => {
  const { keys, instructions, undone } = await roundOfDeliveries();
  const atOnce = await undone((ctx) => withBook(ctx, keys, (book) => instructions().map((one) => post(book, one))));
  expect([atOnce.isSound, new Set(atOnce.settled).size]).toEqual([true, 2]);
  // One by one, a holding receives before its lots are read.
  for (const [size, mostPositions] of [
    [30, 1],
    [30, 100],
    [1, 100],
  ]) {
    const inChunks = await undone(async (ctx) => {
      const settled = [];
      const record = async (results) => settled.push(...results);
      await runBook(ctx, {
        chunks: chunksOf(instructions(), size),
        positionsOf: legsOf,
        decide: post,
        record,
        mostPositions,
      });
      return settled;
    });
    expect(inChunks).toEqual(atOnce);
  }
});

test("a run that fails while an earlier chunk is being written books nothing, and gives its own error", async () => {
  const { m, instructions } = await roundOfDeliveries();
  const before = await m.sql("select count(*) from entries");
  const decide = (book, instruction) => {
    if (instruction.reference === "100") throw new Error("the hundredth");
    return post(book, instruction);
  };
  const run = depositoryTransaction(m.db, "write", async (tx) =>
    runBook(await loadDayContext(tx, NO_RULEBOOKS), {
      chunks: chunksOf(instructions(), 50),
      positionsOf: legsOf,
      decide,
    }),
  );
  await expect(run).rejects.toThrow("the hundredth");
  expect(await m.sql("select count(*) from entries")).toEqual(before);
});

test("no second book opens while a run's positions are unwritten", async () => {
  const { keys, instructions, undone } = await roundOfDeliveries();
  const run = undone((ctx) =>
    runBook(ctx, {
      chunks: chunksOf(instructions(), 50),
      positionsOf: legsOf,
      decide: post,
      record: () => withBook(ctx, keys, () => {}),
    }),
  );
  await expect(run).rejects.toThrow("one book open at a time");
});
