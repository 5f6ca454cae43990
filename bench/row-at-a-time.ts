import postgres from "postgres";
import { FEE_ACCOUNT } from "@/server/engine/instruction";
import { Dec } from "@/server/engine/money";
import { query } from "./market";
import { type Server, secondsOf } from "./measure";

const SAMPLE = 1_000;

/** The usual first design, on the same tables: clears and settles one trade in one transaction, a statement for each row. */
async function settleOne(client: postgres.Sql, trade: Record<string, string>): Promise<void> {
  const {
    id,
    trade_date: date,
    trade_no: number,
    security_id: asset,
    quantity,
    price,
  } = trade as Record<"id" | "trade_date" | "trade_no" | "security_id" | "quantity" | "price", string>;
  const amount = new Dec(quantity).times(price);
  const at = `${date} 16:00`;
  const fee = amount.times("0.00006").toDecimalPlaces(2);
  const legs = [
    [trade.buyer_cash_account_id, 0, amount.plus(fee).neg().toFixed()],
    [trade.seller_cash_account_id, 0, amount.minus(fee).toFixed()],
    [FEE_ACCOUNT, 0, fee.times(2).toFixed()],
    [trade.seller_account_id, asset, `-${quantity}`],
    [trade.buyer_account_id, asset, quantity],
  ] as [string, string, string][];
  const seller = String(trade.seller_account_id);
  const buyer = String(trade.buyer_account_id);
  await client.begin(async (tx) => {
    const [instruction] =
      await tx`insert into instructions (kind, reference, legs) values ('block.trade', ${number}, ${JSON.stringify(legs)}::text::json) returning id`;
    for (const side of ["seller", "buyer"]) {
      const account = String(trade[`${side}_account_id`]);
      const cash = String(trade[`${side}_cash_account_id`]);
      await tx`insert into block_notices (trade_id, side, instruction_id, trade_date, trade_no, cycle, settlement_date, security_id, quantity, price, account, holder_name, cash_account_id,
          settler_org_id, custodian_org_id, tariff_id, clearing_amount, stamp_duty, transfer_fee, risk_fund, handling_fee, regulatory_fee, commission, net_amount)
        select ${id}, ${side}, ${instruction?.id}, ${date}::text::date, ${number}, 1, ${date}::text::date, ${asset}, ${quantity}, ${price}, number, name, ${cash}, org_id, org_id, 1, ${amount.toFixed()}, 0, 0, 0, ${fee.toFixed()}, 0, 0, ${amount.toFixed()}
        from accounts where id = ${account}`;
    }
    const [cash] =
      await tx`select balance from balances where account_id = ${String(trade.buyer_cash_account_id)} and asset_id = 0 for update`;
    const held =
      await tx`select id, quantity from lots where account_id = ${seller} and asset_id = ${asset} order by registered_on, id for update`;
    const settled = amount.lte(cash?.balance) && Dec.sum(0, ...held.map((lot) => lot.quantity)).gte(quantity);
    for (const [account, assetId, change] of settled ? legs : []) {
      const [after] =
        await tx`insert into balances values (${account}, ${assetId}, ${change}) on conflict (account_id, asset_id) do update set balance = balances.balance + excluded.balance returning balance`;
      await tx`insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at) values (${instruction?.id}, ${account}, ${assetId}, ${change}, ${after?.balance}, 'block.trade', ${number}, ${at}::text::timestamp)`;
    }
    let left = new Dec(settled ? quantity : 0);
    for (const lot of held) {
      if (left.lte(0)) break;
      await (left.gte(lot.quantity)
        ? tx`delete from lots where id = ${lot.id}`
        : tx`update lots set quantity = quantity - ${left.toFixed()} where id = ${lot.id}`);
      left = left.minus(lot.quantity);
    }
    if (settled)
      await tx`insert into lots (account_id, asset_id, registered_on, arrived_on, origin, quantity) values (${buyer}, ${asset}, ${date}::text::date, ${date}::text::date, 'trade', ${quantity})`;
    await tx`insert into outcomes (instruction_id, settled, at) values (${instruction?.id}, ${settled}, ${at}::text::timestamp)`;
    await tx`insert into block_results values (${id}, ${settled}, '{}', ${at}::text::timestamp)`;
  });
}

/** On a sample of the settled day's trades under new numbers, and scaled. It spoils the ledger, so it runs last. */
export async function rowAtATimeSeconds({ db, url }: Server, size: number): Promise<number> {
  const trades = await query<Record<string, string>>(
    db,
    `select *, id + ${10 ** 12} as id from block_trades order by block_trades.id limit ${SAMPLE}`,
  );
  const client = postgres(url, { max: 1 });
  const seconds = await secondsOf(async () => {
    for (const trade of trades) await settleOne(client, trade);
  }).finally(() => client.end());
  return (seconds * size) / trades.length;
}
