import { eq } from "drizzle-orm";
import { etfDividends, etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { ActionChange } from "@/server/platform/context/hooks";

/** §3.3.1: the manager applied for the dividend and confirms what it is to pay, so a new amount is confirmed anew. */
export async function followActionChange(
  ctx: DepositoryContext,
  { before, after, message }: ActionChange,
): Promise<void> {
  const isThisDividend = eq(etfDividends.actionId, before.id);
  const [etf] = await ctx.tx
    .select({ code: etfs.code, managerOrgId: etfs.managerOrgId })
    .from(etfDividends)
    .innerJoin(etfs, eq(etfs.id, etfDividends.etfId))
    .where(isThisDividend);
  if (!etf) return;
  if (after && (after.recordDate !== before.recordDate || after.paymentDate !== before.paymentDate)) {
    throw new Refusal(
      "WRONG_PRODUCT",
      t(
        "ETF 分红的日期由管理人的申请确定。如需更改，请取消后由管理人重新申请。",
        "The dates of an ETF's dividend follow from its manager's application. Cancel it, and have the manager apply again.",
      ),
      { field: after.recordDate === before.recordDate ? "paymentDate" : "recordDate", article: etfGuide("3.3.1") },
    );
  }
  await ctx.tx.update(etfDividends).set({ noticeConfirmedAt: null }).where(isThisDividend);
  const page = linkTo("etfs", { tab: "dividends", filters: { fund: etf.code } });
  await notify(ctx, [{ orgId: etf.managerOrgId, message, page }]);
}
