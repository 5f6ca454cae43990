import { type SQL, sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { type Text, t } from "@/lib/text";
import { CASH, CLEARING_ACCOUNT, CONTRA_ACCOUNTS, TRANSIT_ACCOUNT } from "@/server/engine/instruction";
import { brokenSeals, NOTHING_SEALED, type Seal } from "./seals";

const EXAMPLES_SHOWN = 10;

const CONTRA = sql.raw(`(${CONTRA_ACCOUNTS.join(", ")})`);

/** Each query selects the rows that break its statement. Those of the journal start after a seal. */
const checksSince = ({
  lastEntryId,
  firstOpenInstructionId,
  at,
}: Seal): { key: string; statement: Text; breaches: SQL }[] => [
  {
    key: "entries_sum_to_zero",
    statement: t("每笔指令的分录按资产合计为零", "Each instruction's entries sum to zero for each asset"),
    breaches: sql`select instruction_id, asset_id, sum(amount)::text as total from entries where id > ${lastEntryId} group by 1, 2 having sum(amount) <> 0`,
  },
  {
    key: "balances_equal_entries",
    statement: t("余额等于分录之和", "Balances equal their entries"),
    breaches: sql`
      select account_id, asset_id, balance::text, total::text
      from balances full join (
        select account_id, asset_id, balance_after as total from entries where id in (select max(id) from entries where id > ${lastEntryId} group by account_id, asset_id)
      ) e using (account_id, asset_id)
      where coalesce(balance, 0) <> coalesce(total, 0) and (total is not null or ${lastEntryId} = 0)`,
  },
  {
    key: "running_balances_agree",
    statement: t("每条分录的余额连续", "Each entry's balance follows from the one before"),
    breaches: sql`
      select id as entry_id from (
        select id, account_id, asset_id, balance_after - amount as before, lag(balance_after) over (partition by account_id, asset_id order by id) as previous
        from entries where id > ${lastEntryId}
      ) e where before <> coalesce(previous, (
        select balance_after from entries p where (p.account_id, p.asset_id) = (e.account_id, e.asset_id) and p.id < e.id order by p.account_id desc, p.asset_id desc, p.id desc limit 1
      ), 0)`,
  },
  {
    key: "lots_equal_holdings",
    statement: t("份额明细之和等于持仓", "Lots equal holdings"),
    breaches: sql`
      select account_id, asset_id, balance::text, total::text
      from (select * from balances where asset_id <> ${CASH} and account_id not in ${CONTRA}) b
      full join (select account_id, asset_id, sum(quantity) as total from lots group by 1, 2) l using (account_id, asset_id)
      where coalesce(balance, 0) <> coalesce(total, 0)`,
  },
  {
    key: "holds_within_lots",
    statement: t("锁定与冻结不超过所在明细", "Holds fit within their lots"),
    breaches: sql`
      select lot_id from holds h left join lots l on l.id = h.lot_id
      group by lot_id, l.quantity having sum(h.quantity) > coalesce(l.quantity, 0)`,
  },
  {
    key: "holdings_equal_issue",
    statement: t("持仓之和等于发行总量，资金之和等于银行存款", "Holdings equal the issue, and cash equals the bank's"),
    breaches: sql`select asset_id, sum(balance)::text as excess from balances group by 1 having sum(balance) <> 0`,
  },
  {
    key: "nothing_negative",
    statement: t("除已记录的违约外没有负余额", "Nothing is negative but a recorded default"),
    breaches: sql`
      select account_id, asset_id, balance::text from balances b
      where balance < 0 and account_id not in ${CONTRA} and not (
        asset_id = ${CASH} and exists (select from defaults d where d.account_id = b.account_id and d.cured_at is null))`,
  },
  {
    key: "in_flight_is_queued",
    statement: t(
      "集中交收与在途账户的余额均有待交收指令对应",
      "What the clearing and transit accounts stand open by is queued to settle",
    ),
    breaches: sql`
      select account_id, asset_id, sum(amount)::text as open from (
        select account_id, asset_id, balance as amount from balances
        union all
        select (leg->>0)::integer, (leg->>1)::integer, (leg->>2)::numeric
        from settlement_queue, lateral (
          select legs from instructions where id = instruction_id and legs::text ~ ${`\\[(${CLEARING_ACCOUNT}|${TRANSIT_ACCOUNT}),`} offset 0
        ) as queued, json_array_elements(queued.legs) as leg
      ) e where account_id in (${CLEARING_ACCOUNT}, ${TRANSIT_ACCOUNT}) group by 1, 2 having sum(amount) <> 0`,
  },
  {
    key: "settled_once",
    statement: t("每笔指令至多交收一次", "No instruction settles twice, or in part"),
    breaches: sql`
      select coalesce(i.id, e.instruction_id) as instruction_id
      from (select id, json_array_length(legs) as legs from instructions where id >= ${firstOpenInstructionId}) i
      left join outcomes o on o.instruction_id = i.id and o.instruction_id >= ${firstOpenInstructionId}
      left join settlement_queue q on q.instruction_id = i.id
      full join (select instruction_id, count(*) as booked from entries where id > ${lastEntryId} group by 1) e on e.instruction_id = i.id
      where (o.instruction_id is null) = (q.instruction_id is null)
        or ((booked is not null or o.at > ${at}) and coalesce(booked, 0) <> case when o.settled and o.netted_into is null then i.legs else 0 end)`,
  },
];

export type Verification = {
  ok: boolean;
  checks: { key: string; statement: Text; ok: boolean; breaches: unknown[] }[];
};

/** The ledger's proof. A day's close starts from the last seal, so that its time does not grow with history. */
export async function verifyLedger(tx: DepositoryTx, since = NOTHING_SEALED): Promise<Verification> {
  const results: Verification["checks"] = [];
  for (const { key, statement, breaches } of checksSince(since)) {
    const rows = [
      ...(await tx.execute(
        sql`with breaches as materialized (${breaches}) select * from breaches limit ${EXAMPLES_SHOWN}`,
      )),
    ];
    results.push({ key, statement, ok: rows.length === 0, breaches: rows });
  }
  if (since === NOTHING_SEALED) {
    const broken = (await brokenSeals(tx)).slice(0, EXAMPLES_SHOWN);
    results.push({
      key: "seals_hold",
      statement: t("已封存的分录与操作日志未被改动", "No sealed entry or audit row is altered or missing"),
      ok: broken.length === 0,
      breaches: broken,
    });
  }
  return { ok: results.every((result) => result.ok), checks: results };
}
