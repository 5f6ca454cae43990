import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { dividends } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { dividendStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Fund, managedFund } from "@/server/rulebooks/lof/funds/funds";

export type Dividend = typeof dividends.$inferSelect;

export const dividendArticle = lofGuide2024("8.2");

/** The cash must be in this many trading days before it is paid. */
export const fundingLead = ({ market }: Pick<Fund, "market">): number => (market === "SH" ? 2 : 1);

export const unfundedKey = ({ id }: Dividend): string => `lof.unfunded:${id}`;

export const dividendKeyFields = form({ fund: securityCode({ pick: "ownFund" }), recordDate: valid.date() });

export async function ownDividend(
  { tx, actor }: ActorContext,
  key: z.output<typeof dividendKeyFields>,
  ...wanted: Dividend["status"][]
): Promise<{ fund: Fund; dividend: Dividend }> {
  const fund = await managedFund(tx, actor.orgId, key.fund);
  const [dividend] = await tx
    .select()
    .from(dividends)
    .where(and(eq(dividends.fundId, fund.id), eq(dividends.recordDate, key.recordDate)));
  if (!dividend)
    throw new Refusal("NOT_FOUND", t("该权益登记日没有分红方案。", "That record date has no dividend."), {
      field: "recordDate",
    });
  if (wanted.includes(dividend.status)) return { fund, dividend };
  const status = dividendStatuses[dividend.status];
  throw new Refusal(
    "WRONG_STATUS",
    t(`该分红为“${status.zh}”，不能执行此操作。`, `This cannot be done to a dividend that is "${status.en}".`),
  );
}
