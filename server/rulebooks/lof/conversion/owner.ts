import { eq, notInArray, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { conversionAdjustments, conversions, unconvertedHoldings } from "@/db/schema/lof-events";
import { t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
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

const REFERENCE_PREFIX = "conversion/";

/** The reference of a conversion's commitments. */
export const conversionReference = (conversionId: number): string => `${REFERENCE_PREFIX}${conversionId}`;

/** `(conversion, account, fund)`: holdings that are adjusted before the rest of their fund, or are not adjusted after it. */
const outOfStep = sql`
  select distinct ${conversions.id}, ${conversionAdjustments.accountId}, ${conversions.fundId}
  from ${conversions} join ${conversionAdjustments} on ${eq(conversionAdjustments.conversionId, conversions.id)}
  where ${isUnprocessed}
  union all
  select ${unconvertedHoldings.conversionId}, ${unconvertedHoldings.accountId}, ${unconvertedHoldings.fundId}
  from ${unconvertedHoldings}`;

const holdings = sql`(${outOfStep}) as holding (conversion, account, fund)`;

/** A query that has a row if this holding is out of step with its fund. */
export const ifOutOfStep = ({ accountId, assetId }: PositionKey): SQL =>
  sql`select from ${holdings} where holding.account = ${accountId} and holding.fund = ${assetId}`;

/** Their accounts must stay open, for a lapse to reverse an adjustment or for one that is still to come. */
const holdingsConcerned = openRows({
  from: holdings,
  where: undefined,
  reference: sql`holding.conversion`,
  places: [{ accountId: sql`holding.account`, assetId: sql`holding.fund` }],
});

export const conversionOwner: Owner = {
  label: t("折算", "a conversion"),
  open: () => sql`${underWay} union all ${holdingsConcerned}`,
  // A holding that is out of step is committed whole, so that no business takes its old shares for new ones, or the reverse.
  implicit: sql`select ${REFERENCE_PREFIX}::text || holding.conversion, holding.account, holding.fund,
      ${balances.balance}, 'transfer', null, null::date
    from ${holdings} join ${balances} on ${balances.accountId} = holding.account and ${balances.assetId} = holding.fund`,
};
