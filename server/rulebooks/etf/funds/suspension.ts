import { eq } from "drizzle-orm";
import type { z } from "zod";
import { etfs } from "@/db/schema/etf";
import { linkTo } from "@/lib/links";
import { type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { etfField, loadEtfFinder } from "./funds";

export const suspensionFields = form({
  fund: etfField("etf"),
  suspended: valid.flag(),
  comment: valid.longText({ label: t("理由", "Reason") }),
});

/** §5.3(2), as for a money ETF that has defaulted on its redemptions. */
export async function suspendEtf(
  ctx: DepositoryContext,
  { fund, suspended, comment }: z.output<typeof suspensionFields>,
): Promise<Reply> {
  const findEtf = await loadEtfFinder(ctx.tx);
  const etf = findEtf(fund);
  ctx.effect.about(fundLabel(etf));
  ctx.effect.changes(describe(suspensionFields), etf, { suspended });
  await ctx.tx.update(etfs).set({ suspended }).where(eq(etfs.id, etf.id));
  const message = suspended
    ? t(`${fund} 已被暂停申赎：${comment}`, `${fund} is suspended: ${comment}`)
    : t(`${fund} 已恢复申赎：${comment}`, `${fund} takes orders again: ${comment}`);
  await notify(ctx, [{ orgId: etf.managerOrgId, message, page: linkTo("etfs") }]);
  return { message };
}
