import { and, eq, isNull, sql } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { dividends } from "@/db/schema/lof-events";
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
import { cashOfEntitlement } from "@/server/register/entitlements/entitlement";
import { dividendsWithActions, entitlementSerial } from "./records";

/** The register reports what arose in dedicated accounts. */
export function paidDividends(scope: FileScope): JsmxSource {
  return {
    from: sql`${dividendsWithActions}
      join ${entitlements} on ${entitlements.actionId} = ${dividends.actionId}
      join ${securities} on ${securities.id} = ${dividends.fundId}
      join ${accounts} on ${accounts.id} = ${entitlements.accountId}`,
    where: and(
      keptBy("SH", scope),
      isNull(entitlements.heldIn),
      eq(entitlements.orgId, scope.orgId),
      within(scope, entitlements.paidAt),
    ),
    key: [entitlements.id],
    values: {
      ...jsmxBasics,
      JLLX: RECORD_TYPE.result,
      ...DIVIDEND_MARKS,
      YWLX: CASH_ENTITLEMENT,
      JSBH: entitlementSerial,
      ZQZH: tenDigits(entitlements.account),
      JSRQ: compactDate(entitlements.paidAt),
      QTRQ: compactDate(corporateActions.recordDate),
      CJSL: wholeShares(entitlements.shares),
      JG1: sql`round(${corporateActions.perShare}, 9)`,
      QSJE: cashOfEntitlement,
      SJSF: cashOfEntitlement,
      JGDM: RESULT_CODE.settled,
    },
  };
}
