import postgres from "postgres";
import type { Side } from "@/lib/choices";
import { CASH, FEE_ACCOUNT } from "@/server/engine/instruction";
import { Dec } from "@/server/engine/money";
import { query } from "./market";
import { type Server, secondsOf } from "./measure";

const SAMPLE = 1_000;

/** Keeps the sample's trades apart from those that have settled. */
const ID_OFFSET = 10 ** 12;

const FEE_RATE = "0.00006";

type Trade = Record<
  | "id"
  | "trade_date"
  | "trade_no"
  | "security_id"
  | "quantity"
  | "price"
  | `${Side}_account_id`
  | `${Side}_cash_account_id`,
  string
>;

type Leg = [accountId: string, assetId: string, change: string];

type Cleared = Trade & { instructionId: string; amount: Dec; fee: Dec; legs: Leg[]; at: string };

async function clear(tx: postgres.TransactionSql, trade: Trade): Promise<Cleared> {
  const amount = new Dec(trade.quantity).times(trade.price);
  const fee = amount.times(FEE_RATE).toDecimalPlaces(2);
  const cash = String(CASH);
  const legs: Leg[] = [
    [trade.buyer_cash_account_id, cash, amount.plus(fee).neg().toFixed()],
    [trade.seller_cash_account_id, cash, amount.minus(fee).toFixed()],
    [String(FEE_ACCOUNT), cash, fee.times(2).toFixed()],
    [trade.seller_account_id, trade.security_id, `-${trade.quantity}`],
    [trade.buyer_account_id, trade.security_id, trade.quantity],
  ];
  const [instruction] = await tx`insert into instructions (kind, reference, legs)
    values ('block.trade', ${trade.trade_no}, ${JSON.stringify(legs)}::text::json) returning id`;
  return { ...trade, instructionId: instruction?.id, amount, fee, legs, at: `${trade.trade_date} 16:00` };
}

async function writeNotice(tx: postgres.TransactionSql, trade: Cleared, side: Side): Promise<void> {
  const amount = trade.amount.toFixed();
  await tx`insert into block_notices (
      trade_id, side, instruction_id, trade_date, trade_no, cycle, settlement_date, security_id, quantity, price,
      account, holder_name, cash_account_id, settler_org_id, custodian_org_id, tariff_id,
      clearing_amount, stamp_duty, transfer_fee, risk_fund, handling_fee, regulatory_fee, commission, net_amount)
    select ${trade.id}, ${side}, ${trade.instructionId}, ${trade.trade_date}::text::date, ${trade.trade_no}, 1,
      ${trade.trade_date}::text::date, ${trade.security_id}, ${trade.quantity}, ${trade.price},
      number, name, ${trade[`${side}_cash_account_id`]}, org_id, org_id, 1,
      ${amount}, 0, 0, 0, ${trade.fee.toFixed()}, 0, 0, ${amount}
    from accounts where id = ${trade[`${side}_account_id`]}`;
}

async function bookLegs(tx: postgres.TransactionSql, { legs, instructionId, trade_no, at }: Cleared): Promise<void> {
  for (const [account, asset, change] of legs) {
    const [after] = await tx`insert into balances values (${account}, ${asset}, ${change})
      on conflict (account_id, asset_id) do update set balance = balances.balance + excluded.balance returning balance`;
    await tx`insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at)
      values (${instructionId}, ${account}, ${asset}, ${change}, ${after?.balance}, 'block.trade', ${trade_no}, ${at}::text::timestamp)`;
  }
}

async function moveLots(tx: postgres.TransactionSql, trade: Trade, sellersLots: postgres.Row[]): Promise<void> {
  let left = new Dec(trade.quantity);
  for (const lot of sellersLots) {
    if (left.lte(0)) break;
    if (left.gte(lot.quantity)) await tx`delete from lots where id = ${lot.id}`;
    else await tx`update lots set quantity = quantity - ${left.toFixed()} where id = ${lot.id}`;
    left = left.minus(lot.quantity);
  }
  await tx`insert into lots (account_id, asset_id, registered_on, arrived_on, origin, quantity)
    values (${trade.buyer_account_id}, ${trade.security_id}, ${trade.trade_date}::text::date, ${trade.trade_date}::text::date,
      'trade', ${trade.quantity})`;
}

/** The usual first design, on the same tables: clears and settles one trade in one transaction, a statement for each row. */
async function settleOne(tx: postgres.TransactionSql, given: Trade): Promise<void> {
  const trade = await clear(tx, given);
  await writeNotice(tx, trade, "seller");
  await writeNotice(tx, trade, "buyer");

  const [cash] = await tx`select balance from balances
    where account_id = ${trade.buyer_cash_account_id} and asset_id = ${CASH} for update`;
  const lots = await tx`select id, quantity from lots
    where account_id = ${trade.seller_account_id} and asset_id = ${trade.security_id} order by registered_on, id for update`;
  const held = Dec.sum(0, ...lots.map((lot) => lot.quantity));
  const settled = trade.amount.lte(cash?.balance) && held.gte(trade.quantity);
  if (settled) {
    await bookLegs(tx, trade);
    await moveLots(tx, trade, lots);
  }

  await tx`insert into outcomes (instruction_id, settled, at) values (${trade.instructionId}, ${settled}, ${trade.at}::text::timestamp)`;
  await tx`insert into block_results values (${trade.id}, ${settled}, '{}', ${trade.at}::text::timestamp)`;
}

/** On a sample of the settled day's trades under new numbers, and scaled. It spoils the ledger, so it runs last. */
export async function rowAtATimeSeconds({ db, url }: Server, size: number): Promise<number> {
  const trades = await query<Trade>(
    db,
    `select *, id + ${ID_OFFSET} as id from block_trades order by block_trades.id limit ${SAMPLE}`,
  );
  const client = postgres(url, { max: 1 });
  const seconds = await secondsOf(async () => {
    for (const trade of trades) await client.begin((tx) => settleOne(tx, trade));
  }).finally(() => client.end());
  return (seconds * size) / trades.length;
}
