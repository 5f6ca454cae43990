import { expect } from "vitest";
import { a1, a2, b1, fd, SH } from "../base-market";
import { STOCK } from "./world";

// Removals, cancellations and resends, and a court's orders, each of which may fall on anything that is under way.

async function removeTrade(world) {
  const removed = world.random.pick(world.exchangeTrades.filter(({ date }) => date === world.date));
  if (!removed) return undefined;
  const reply = await world.market.operator("trading.remove", { market: removed.market, tradeNo: removed.tradeNo });
  world.exchangeTrades = world.exchangeTrades.filter((other) => other !== removed);
  return reply;
}

const removeBlockTrade = (world) =>
  world.onOneOf("operator", "operator.blockTrades.list", { tradeNo: world.blockTrades.at(-1) }, async (row) => {
    const reply = await world.market.operator("blockTrades.remove", { id: row.id });
    world.blockTrades = world.blockTrades.filter((tradeNo) => tradeNo !== row.tradeNo);
    return reply;
  });

const cancelOne = (world, subject) =>
  world.onOneOf("a", `broker.${subject}.list`, { status: "accepted" }, ({ orderNo }) =>
    world.market.call("a", `broker.${subject}.cancel`, { orderNo }),
  );

/** A file of orders that still stand must be refused the second time. */
async function uploadTwice(world) {
  const { market } = world;
  const amount = 1000 + Number(world.number());
  const content = `业务类型,基金代码,账号,金额\n申购,${SH},${a2},${amount}\n`;
  const upload = async () => market.call("a", "broker.orders.upload", { fileId: await market.file("a", content) });
  const reply = await upload();
  expect(await world.attempt("secondUpload", upload), world.place).toBe(false);
  return reply;
}

/** There are only two such files, so each comes round again, and must be taken again. */
async function dividendMethod(world) {
  const { market, random } = world;
  const content = `fund,account,method\n${SH},${fd},${random.pick(["cash", "reinvest"])}\n`;
  return market.call("d", "distributor.dividendMethods.upload", { fileId: await market.file("d", content) });
}

function freeze(world) {
  const { market, random } = world;
  if (random.chance(0.3)) return market.freeze(world.dedicatedAccount, STOCK, world.hundreds(10));
  const most = random.chance(0.2) ? 6000 : 50;
  return market.freeze(random.pick([a1, b1]), random.pick([STOCK, SH]), world.hundreds(most));
}

async function onOneFreeze({ market, random }, action) {
  const holds = await market.rows("operator", "operator.holdings.holds");
  const standing = random.pick(holds.filter(({ locked }) => Number(locked) > 0));
  return standing && action(standing);
}

export const undoingActions = {
  removeTrade,
  removeBlockTrade,
  uploadTwice,
  dividendMethod,
  freeze,
  cancelOrder: (world) => cancelOne(world, "orders"),
  cancelTransfer: (world) => cancelOne(world, "transfers"),
  unfreeze: (world) => onOneFreeze(world, ({ holdNo }) => world.market.operator("holdings.unfreeze", { holdNo })),
  // Whose shares a seizure from the dedicated account takes is beyond the model of who is paid.
  seize: (world) =>
    onOneFreeze(world, ({ holdNo, account }) =>
      account === world.dedicatedAccount
        ? undefined
        : world.market.operator("holdings.seize", { holdNo, targetAccount: a2 }),
    ),
};
