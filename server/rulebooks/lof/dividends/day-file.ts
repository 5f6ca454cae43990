import { and, eq, isNull, sql } from "drizzle-orm";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts, securities } from "@/db/schema/register";
import { compactDate, type FileScope, within } from "@/server/clearing/day-files/day-file";
import {
  CASH_ENTITLEMENT,
  DIVIDEND_MARKS,
  type JsmxSource,
  jsmxBasics,
  keptBy,
  RECORD_TYPE,
  RESULT_CODE,
  tenDigits,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";

export function paidDividends(scope: FileScope): JsmxSource {
  return {
    from: sql`${dividendEntitlements}
      join ${dividends} on ${dividends.id} = ${dividendEntitlements.dividendId}
      join ${securities} on ${securities.id} = ${dividends.fundId}
      join ${accounts} on ${accounts.id} = ${dividendEntitlements.accountId}`,
    where: and(
      keptBy("SH", scope),
      isNull(accounts.dedicatedTo),
      eq(dividendEntitlements.orgId, scope.orgId),
      within(scope, dividendEntitlements.paidAt),
    ),
    key: [dividendEntitlements.id],
    values: {
      ...jsmxBasics,
      JLLX: RECORD_TYPE.result,
      ...DIVIDEND_MARKS,
      YWLX: CASH_ENTITLEMENT,
      JSBH: dividendEntitlements.id,
      ZQZH: tenDigits(dividendEntitlements.account),
      JSRQ: compactDate(dividendEntitlements.paidAt),
      QTRQ: compactDate(dividends.recordDate),
      CJSL: wholeShares(dividendEntitlements.shares),
      JG1: sql`round(${dividends.perShare}, 9)`,
      QSJE: dividendEntitlements.cashAmount,
      SJSF: dividendEntitlements.cashAmount,
      JGDM: RESULT_CODE.settled,
    },
  };
}
