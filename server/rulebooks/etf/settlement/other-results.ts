import { and, eq, or, sql } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { codeFor } from "@/db/expressions";
import { otherResults } from "@/db/schema/etf";
import { securities } from "@/db/schema/register";
import type { OtherResultKind } from "@/lib/rulebooks/etf/choices";
import { compactDay, type FileScope, numberOfAccount, within } from "@/server/clearing/day-files/day-file";
import { type DetailSource, ETF_CLASS, settlementNumber, shenzhenBasics } from "@/server/clearing/day-files/shenzhen";
import { addCalendarDays, momentAt } from "@/server/engine/dates";
import { fromUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { loadAccountsById } from "@/server/register/accounts/accounts";

// What ETF business moves in a firm's accounts beyond its trades and orders: what follows from a default, and the fee on a
// non-trade transfer. SJSJG has a record of each, so that it explains the day's cash in SJSZJ.

/** Figures are positive where the firm receives. */
export type OtherResult = {
  kind: OtherResultKind;
  cashAccountId: number;
  accountId?: number | null;
  assetId?: number | null;
  quantity?: Units;
  cash?: Units;
  /** Set for cash that joins the net of the next trading day, whose files then tell of it. */
  isInNextNet?: boolean;
};

export async function recordResults({ tx, today, now }: DepositoryContext, results: OtherResult[]): Promise<void> {
  const moving = results.filter(({ quantity, cash }) => quantity || cash);
  if (moving.length === 0) return;
  const accountOf = await loadAccountsById(
    tx,
    moving.flatMap(({ cashAccountId, accountId }) => [cashAccountId, accountId ?? cashAccountId]),
  );
  const tomorrow = momentAt(addCalendarDays(today, 1), "00:00");
  await insertRows(
    tx,
    otherResults,
    moving.map(({ kind, cashAccountId, accountId, assetId, quantity, cash, isInNextNet }) => {
      const reserve = accountOf(cashAccountId);
      const holder = accountId ? accountOf(accountId) : undefined;
      return {
        kind,
        orgId: (holder ?? reserve).orgId,
        participantOrgId: reserve.orgId,
        cashAccountId,
        account: holder?.number ?? null,
        subAccount: holder?.subAccount ?? null,
        assetId: assetId ?? null,
        quantity: quantity === undefined ? null : fromUnits(quantity),
        cash: cash === undefined ? null : fromUnits(cash),
        at: isInNextNet ? tomorrow : now,
      };
    }),
  );
}

/** Business types (YWLB). A penalty has the code that SJSZJ gives it, and the others are our own. */
const BUSINESS_TYPES: Record<OtherResultKind, string> = {
  returned: "DCFH",
  pursued: "DCKH",
  disposal: "DCCZ",
  proceeds_withheld: "MKZK",
  late_delivery: "MKBJ",
  buy_in: "MKBG",
  penalty: "ZJTF",
  non_trade_fee: "FJFY",
};

export function otherRecords(scope: FileScope): DetailSource {
  const isOwn = or(eq(otherResults.orgId, scope.orgId), eq(otherResults.participantOrgId, scope.orgId));
  return {
    from: sql`${otherResults} left join ${securities} on ${securities.id} = ${otherResults.assetId}`,
    where: and(isOwn, within(scope, otherResults.at)),
    order: [otherResults.id],
    values: {
      ...shenzhenBasics(scope),
      JSZH: settlementNumber(otherResults.participantOrgId),
      BFZH: numberOfAccount(otherResults.cashAccountId),
      YWLB: codeFor(otherResults.kind, BUSINESS_TYPES),
      ZQDM: securities.code,
      TGDY: otherResults.subAccount,
      ZQZH: otherResults.account,
      YWLSH: otherResults.id,
      ZQLB: sql`case when ${securities.isEtf} then ${ETF_CLASS} end`,
      JSSL: otherResults.quantity,
      ZJJE: otherResults.cash,
      SFJE: otherResults.cash,
      JSBZ: "Y",
      JSRQ: compactDay(scope.date),
    },
  };
}
