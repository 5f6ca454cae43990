import { a1, a2, b1, fa, fd, SH, SZ, z1, z2 } from "../base-market";
import { ETFS } from "../etf-market";
import { jrtFile } from "../jrt-file";
import { trade } from "../market";
import { CASH_ACCOUNTS, ETF_KINDS, STOCK } from "./world";

// What each firm might do in trading hours. Many requests are more than an account can bear.

const eitherWay = ({ random }, accounts) => (random.chance(0.5) ? accounts : accounts.toReversed());

const amountOrShares = (world) =>
  world.random.chance(0.5) ? { amount: String(world.random.between(1_000, 400_000)) } : { shares: world.hundreds(300) };

async function exchangeTrade(world, security, accounts, most) {
  const [seller, buyer] = eitherWay(world, accounts);
  const quantity = world.hundreds(most);
  const reply = await world.market.exchangeTrade(security, seller, buyer, quantity);
  const tradeNo = `X${world.market.exchangeTrades}`;
  const market = accounts.includes(z1) ? "SZ" : "SH";
  world.exchangeTrades.push({ tradeNo, market, date: world.date, security, seller, buyer, quantity });
  return reply;
}

/** Now and then it was traded the day before, and arrives late. */
async function block(world) {
  const { market, random } = world;
  const [sellerAccount, buyerAccount] = eitherWay(world, [random.pick([a1, a2]), b1]);
  const tradeNo = world.number();
  const tradeDate = (random.chance(0.3) && world.tradingDays.at(-2)) || world.date;
  const terms = { tradeDate, sellerAccount, buyerAccount, quantity: world.hundreds(300), cycle: random.between(1, 3) };
  const reply = await market.operator("blockTrades.enter", trade(tradeNo, terms));
  world.blockTrades.push(tradeNo);
  return reply;
}

async function etf(world) {
  const { market, random } = world;
  const kind = random.pick(ETF_KINDS);
  const type = random.pick(["creation", "redemption"]);
  const orderNo = await market.etfOrder(type, ETFS[kind], String(random.between(1, 9) * 1000));
  if (kind === "cross_border" && random.chance(0.7)) await market.call("a", "broker.etfOrders.tick", { orderNo });
  return orderNo;
}

function repurchase(world) {
  const { market, random } = world;
  if (random.chance(0.5)) {
    const terms = { account: random.pick([a1, a2]), dueDate: world.daysOn(10) };
    return market.repurchaseTrade("initial", `K${world.number()}`, world.hundreds(90), terms);
  }
  return world.onOneOf("a", "broker.repurchase.list", { status: "open" }, ({ contractNo }) =>
    market.repurchaseTrade("repurchase", contractNo, world.hundreds(90), { tradeNo: `R${world.number()}` }),
  );
}

/** A distributor's 03 file. It may repeat a number, name a stranger's account, or be sent twice. */
async function fundFile(world) {
  const { market, random } = world;
  const records = [0, 1].map(() => ({
    AppSheetSerialNo: (random.chance(0.15) && random.pick([...world.fileRecords.values()])) || `F${world.number()}`,
    FundCode: SH,
    TAAccountID: random.chance(0.15) ? fa : fd,
    ...random.pick([
      { BusinessCode: "022", ApplicationAmount: world.hundreds(90) },
      { BusinessCode: "024", ApplicationVol: world.hundreds(90) },
      { BusinessCode: "029", DefDividendMethod: random.pick(["0", "1"]) },
    ]),
  }));
  const content = jrtFile("D", world.date, "03", records);
  const send = async () => market.call("d", "distributor.files.send", { fileId: await market.file("d", content) });
  const reply = await send();
  // A record that comes again unchanged on the same day is answered once. Twins within one file are two records.
  const texts = records.map((record) => JSON.stringify(record));
  for (const [index, { AppSheetSerialNo }] of records.entries()) {
    const isTwin = texts.indexOf(texts[index]) < index;
    world.fileRecords.set(`${world.date} ${texts[index]} ${isTwin}`, AppSheetSerialNo);
  }
  if (random.chance(0.3)) await world.attempt("fundFileAgain", send);
  return reply;
}

export const dealingActions = {
  block,
  etf,
  repurchase,
  fundFile,
  declaration: (world) =>
    world.onOneOf("b", "broker.blockTrades.notices", { settlementDate: world.date }, (notice) => {
      const { tradeNo, account, security, quantity } = notice;
      return world.market.call("b", "broker.blockTrades.declareNonSettlement", {
        tradeNo,
        account,
        security,
        quantity,
      });
    }),
  onExchange(world) {
    const holding = world.random.pick([
      { fund: SH, account: a1 },
      { fund: SH, account: a2 },
      { fund: SZ, account: z1 },
    ]);
    return world.market.order("a", "broker", { ...holding, ...amountOrShares(world) });
  },
  offExchange(world) {
    const size = amountOrShares(world);
    return world.market.order("d", "distributor", { fund: SH, account: fd, ...size, unfilled: size.shares && "defer" });
  },
  transferOut: (world) =>
    world.market.transfer("a", "broker", {
      kind: "to_off_exchange",
      fund: SH,
      account: a1,
      shares: world.hundreds(20),
      targetKeeper: "A",
    }),
  transferIn: (world) =>
    world.market.transfer("a", "distributor", {
      kind: "to_on_exchange",
      fund: SH,
      account: fa,
      shares: world.hundreds(20),
    }),
  shanghaiTrade: (world) => exchangeTrade(world, world.random.pick([SH, STOCK]), [a1, b1], 2000),
  shenzhenTrade: (world) => exchangeTrade(world, world.random.pick([SZ, ETFS.single_stock]), [z1, z2], 600),
  payIn: (world) => world.market.payIn(world.random.pick(CASH_ACCOUNTS), world.hundreds(9000)),
  payOut: (world) =>
    world.market.operator("cash.payOut", { account: world.random.pick(CASH_ACCOUNTS), amount: world.hundreds(3000) }),
};
