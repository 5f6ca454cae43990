import { and, eq, getTableColumns, isNull, lt, type SQL, sql } from "drizzle-orm";
import type { DepositoryTx, Tx } from "@/db/client";
import { literal } from "@/db/expressions";
import { defineLifecycle } from "@/db/lifecycle";
import { etfs } from "@/db/schema/etf";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { defaults } from "@/db/schema/ledger";
import { defaultStatuses } from "@/lib/rulebooks/etf/choices";
import { positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { atLeastZero, toUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { unpaidEachDay, unpaidNow } from "@/server/settlement/defaults";
import { loadBalances } from "@/server/settlement/positions";
import { PENALTY_RATE } from "./withholding";

// A cash default is what one day's net settlement added to a Shenzhen reserve's overdraft. Its row says what the rulebook
// did about it. What is still owed, and so the penalty, come from the ledger.

export type EtfDefault = typeof etfDefaults.$inferSelect;
export type Withheld = typeof withholdings.$inferSelect;

/** A cash default is closed when its penalty is taken, and a securities default when the shares are made good. */
export const defaultLifecycle = defineLifecycle(etfDefaults, { unresolved: ["resolved"], resolved: [] });

const isOpenCashDefault = sql`(${eq(etfDefaults.kind, "cash")} and ${eq(etfDefaults.status, "unresolved")})`;

const isItsLedgerDefault = and(eq(defaults.accountId, etfDefaults.cashAccountId), eq(defaults.date, etfDefaults.date));

const dailyPenaltyOn = (amount: SQL): SQL => sql`round((${amount}) * ${PENALTY_RATE}::numeric, 2)`;

/** Null for a securities default, as `penaltyPerDay` is. */
export const stillOwed = sql<string | null>`case when ${eq(etfDefaults.kind, "cash")} then (
  select coalesce(sum(${unpaidNow}), 0) from ${defaults} where ${isItsLedgerDefault}) end`;

export const penaltyPerDay: SQL = dailyPenaltyOn(stillOwed);

/** §5.3(3). Each yuan of an overdraft belongs to one default, so none is charged twice. */
export function penaltySoFar(today: IsoDate): SQL<string> {
  const accrued = sql`(
    select coalesce(sum(${dailyPenaltyOn(sql`daily.unpaid`)}), 0) from ${defaults}, ${unpaidEachDay(today)}
    where ${isItsLedgerDefault})`;
  return sql`case when ${isOpenCashDefault} then ${accrued} else ${etfDefaults.penalty} end`;
}

export const presentStatus = sql<keyof typeof defaultStatuses>`case
  when ${isOpenCashDefault} and ${stillOwed} = 0 then ${literal(defaultStatuses, "cured")}
  else ${etfDefaults.status} end`;

/** Joins the fund whose own reserve is in default. A participant's default has none. */
export const isFundsReserve: SQL = eq(etfs.cashAccountId, etfDefaults.cashAccountId);

export const openCashDefaults = (tx: Tx, which?: SQL): Promise<EtfDefault[]> =>
  tx.select().from(etfDefaults).where(and(isOpenCashDefault, which)).orderBy(etfDefaults.date);

/** An open cash default as it stands now. `fund` is the code of the fund whose own reserve it is. */
export type Debt = EtfDefault & { owed: string; fund: string | null };

/** `which` may name `etfs`, which is the defaulting fund. */
export function loadDebts({ tx, today }: DayContext, which: SQL | undefined): Promise<Debt[]> {
  return tx
    .select({
      ...getTableColumns(etfDefaults),
      owed: sql<string>`${stillOwed}`,
      penalty: penaltySoFar(today),
      fund: etfs.code,
    })
    .from(etfDefaults)
    .leftJoin(etfs, isFundsReserve)
    .where(and(isOpenCashDefault, which))
    .orderBy(etfDefaults.date);
}

/** Frozen cash is not deducted: the guaranteed net comes before a subscription, which is void if its cash is gone. */
export async function overdraftOf(tx: Tx, accountId: number): Promise<Units> {
  const reserve = { accountId, assetId: CASH };
  const positions = await loadBalances(tx, [reserve]);
  const balance = positions.get(positionId(reserve))?.balance ?? 0n;
  return atLeastZero(-balance);
}

export const stillWithheld = ({ quantity, sold }: Withheld): Units => toUnits(quantity) - toUnits(sold);

export const isStillWithheld = sql`(${isNull(withholdings.returnedAt)} and ${lt(withholdings.sold, withholdings.quantity)})`;

/** What is withheld secures a reserve's whole overdraft, whichever of its defaults it was taken for (§5.3(1)). */
export const withheldFor = (tx: DepositoryTx, cashAccountId: number): Promise<Withheld[]> =>
  tx
    .select(getTableColumns(withholdings))
    .from(withholdings)
    .innerJoin(etfDefaults, eq(etfDefaults.id, withholdings.defaultId))
    .where(and(eq(etfDefaults.cashAccountId, cashAccountId), isStillWithheld))
    .orderBy(withholdings.id);
