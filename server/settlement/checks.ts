import { type SQL, sql } from "drizzle-orm";
import { type Text, t } from "@/lib/text";
import { CASH, CLEARING_ACCOUNT, CONTRA_ACCOUNTS, TRANSIT_ACCOUNT } from "@/server/engine/instruction";
import type { Seal } from "./seals";

/** Something that is true of a sound ledger. */
export type LedgerCheck = {
  key: string;
  statement: Text;
  /** Selects the rows that make it false. A check of the journal looks only at what came after the seal. */
  breaches: (since: Seal) => SQL;
};

const CONTRA = sql.raw(`(${CONTRA_ACCOUNTS.join(", ")})`);

const entriesSumToZero: LedgerCheck = {
  key: "entries_sum_to_zero",
  statement: t("每笔指令的分录按资产合计为零", "Each instruction's entries sum to zero for each asset"),
  breaches: ({ lastEntryId }) => sql`
    select instruction_id, asset_id, sum(amount)::text as total
    from entries where id > ${lastEntryId}
    group by 1, 2 having sum(amount) <> 0`,
};

/** A balance must be the one after its last entry. One with no entry since the seal was checked before it, and is skipped. */
const balancesEqualEntries: LedgerCheck = {
  key: "balances_equal_entries",
  statement: t("余额等于分录之和", "Balances equal their entries"),
  breaches: ({ lastEntryId }) => sql`
    select account_id, asset_id, balance::text, total::text
    from balances full join (
      select account_id, asset_id, balance_after as total from entries
      where id in (select max(id) from entries where id > ${lastEntryId} group by account_id, asset_id)
    ) as latest using (account_id, asset_id)
    where coalesce(balance, 0) <> coalesce(total, 0) and (total is not null or ${lastEntryId} = 0)`,
};

/** A position's first entry after the seal has its predecessor before the seal, which the inner query looks up. */
const runningBalancesAgree: LedgerCheck = {
  key: "running_balances_agree",
  statement: t("每条分录的余额连续", "Each entry's balance follows from the one before"),
  breaches: ({ lastEntryId }) => sql`
    select id as entry_id from (
      select id, account_id, asset_id, balance_after - amount as before,
        lag(balance_after) over (partition by account_id, asset_id order by id) as previous
      from entries where id > ${lastEntryId}
    ) as entry
    where before <> coalesce(previous, (
      select balance_after from entries as earlier
      where (earlier.account_id, earlier.asset_id) = (entry.account_id, entry.asset_id) and earlier.id < entry.id
      order by earlier.account_id desc, earlier.asset_id desc, earlier.id desc limit 1
    ), 0)`,
};

const lotsEqualHoldings: LedgerCheck = {
  key: "lots_equal_holdings",
  statement: t("份额明细之和等于持仓", "Lots equal holdings"),
  breaches: () => sql`
    select account_id, asset_id, balance::text, total::text
    from (select * from balances where asset_id <> ${CASH} and account_id not in ${CONTRA}) as holding
      full join (select account_id, asset_id, sum(quantity) as total from lots group by 1, 2) as summed
      using (account_id, asset_id)
    where coalesce(balance, 0) <> coalesce(total, 0)`,
};

const holdsWithinLots: LedgerCheck = {
  key: "holds_within_lots",
  statement: t("锁定与冻结不超过所在明细", "Holds fit within their lots"),
  breaches: () => sql`
    select lot_id from holds left join lots on lots.id = holds.lot_id
    group by lot_id, lots.quantity having sum(holds.quantity) > coalesce(lots.quantity, 0)`,
};

/** The issue and bank accounts hold the negative of everyone else's, so each asset's balances sum to zero. */
const holdingsEqualIssue: LedgerCheck = {
  key: "holdings_equal_issue",
  statement: t("持仓之和等于发行总量，资金之和等于银行存款", "Holdings equal the issue, and cash equals the bank's"),
  breaches: () => sql`select asset_id, sum(balance)::text as excess from balances group by 1 having sum(balance) <> 0`,
};

const nothingNegative: LedgerCheck = {
  key: "nothing_negative",
  statement: t("除已记录的违约外没有负余额", "Nothing is negative but a recorded default"),
  breaches: () => sql`
    select account_id, asset_id, balance::text from balances
    where balance < 0 and account_id not in ${CONTRA} and not (
      asset_id = ${CASH}
      and exists (select from defaults where defaults.account_id = balances.account_id and defaults.cured_at is null))`,
};

/** A stored leg is `[account, asset, amount]`. Matching the text first saves parsing the JSON of every queued instruction. */
const HAS_LEG_IN_FLIGHT = `\\[(${CLEARING_ACCOUNT}|${TRANSIT_ACCOUNT}),`;

/** The balances of these two accounts, plus their legs of every queued instruction, must come to zero. */
const inFlightIsQueued: LedgerCheck = {
  key: "in_flight_is_queued",
  statement: t(
    "集中交收与在途账户的余额均有待交收指令对应",
    "What the clearing and transit accounts stand open by is queued to settle",
  ),
  breaches: () => sql`
    select account_id, asset_id, sum(amount)::text as open from (
      select account_id, asset_id, balance as amount from balances
      union all
      select (leg->>0)::integer, (leg->>1)::integer, (leg->>2)::numeric
      from settlement_queue, lateral (
        select legs from instructions where id = instruction_id and legs::text ~ ${HAS_LEG_IN_FLIGHT} offset 0
      ) as queued, json_array_elements(queued.legs) as leg
    ) as movement
    where account_id in (${CLEARING_ACCOUNT}, ${TRANSIT_ACCOUNT})
    group by 1, 2 having sum(amount) <> 0`,
};

/**
 * An instruction is either queued or has an outcome, never both or neither. One that settled by itself has one entry for
 * each leg. One that failed, or was netted into another, has none.
 */
const settledOnce: LedgerCheck = {
  key: "settled_once",
  statement: t("每笔指令至多交收一次", "No instruction settles twice, or in part"),
  breaches: ({ lastEntryId, firstOpenInstructionId, at }) => sql`
    select coalesce(recent.id, counted.instruction_id) as instruction_id
    from (select id, json_array_length(legs) as legs from instructions where id >= ${firstOpenInstructionId}) as recent
      left join outcomes on outcomes.instruction_id = recent.id and outcomes.instruction_id >= ${firstOpenInstructionId}
      left join settlement_queue on settlement_queue.instruction_id = recent.id
      full join (select instruction_id, count(*) as booked from entries where id > ${lastEntryId} group by 1) as counted
        on counted.instruction_id = recent.id
    where (outcomes.instruction_id is null) = (settlement_queue.instruction_id is null)
      or ((booked is not null or outcomes.at > ${at})
        and coalesce(booked, 0) <> case when outcomes.settled and outcomes.netted_into is null then recent.legs else 0 end)`,
};

export const ledgerChecks: LedgerCheck[] = [
  entriesSumToZero,
  balancesEqualEntries,
  runningBalancesAgree,
  lotsEqualHoldings,
  holdsWithinLots,
  holdingsEqualIssue,
  nothingNegative,
  inFlightIsQueued,
  settledOnce,
];
