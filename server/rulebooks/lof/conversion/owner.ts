import { and, eq, notInArray, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { conversionAdjustments, conversions, unconvertedHoldings } from "@/db/schema/lof-events";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { openRows } from "@/server/settlement/commitments/pending";

export const isOpenConversion = notInArray(conversions.status, ["confirmed", "lapsed"]);

export const isUnprocessed = anyOf(conversions.status, ["scheduled", "ready"]);

const underWay = openRows({
  from: conversions,
  where: isOpenConversion,
  reference: conversions.id,
  places: [{ assetId: conversions.fundId }],
});

/** These accounts must stay open, since a lapse would reverse their adjustments. */
const adjustedEarly = openRows({
  from: sql`${conversions} join ${conversionAdjustments} on ${eq(conversionAdjustments.conversionId, conversions.id)}`,
  where: isUnprocessed,
  reference: conversions.id,
  places: [{ accountId: conversionAdjustments.accountId, assetId: conversions.fundId }],
});

const stillToAdjust = openRows({
  from: unconvertedHoldings,
  where: undefined,
  reference: unconvertedHoldings.conversionId,
  places: [{ accountId: unconvertedHoldings.accountId, assetId: unconvertedHoldings.fundId }],
});

const isItsBalance = and(
  eq(balances.accountId, unconvertedHoldings.accountId),
  eq(balances.assetId, unconvertedHoldings.fundId),
);

export const conversionOwner: Owner = {
  label: t("折算", "a conversion"),
  open: () => sql`${underWay} union all ${adjustedEarly} union all ${stillToAdjust}`,
  // A holding that is still at its old count is committed whole, so that no business takes old shares for new ones.
  implicit: sql`select 'conversion/' || ${unconvertedHoldings.conversionId}, ${balances.accountId}, ${balances.assetId},
      ${balances.balance}, 'transfer', null, null::date
    from ${unconvertedHoldings} join ${balances} on ${isItsBalance}`,
};
