import { and, eq, gt, ne } from "drizzle-orm";
import { repurchaseTrades } from "@/db/schema/repurchase";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { reschedule } from "@/server/settlement/queue";

/** After a change of calendar, moves the trades that settle on the next trading day, and tells their brokers. */
export async function redateTrades(ctx: DepositoryContext): Promise<void> {
  const { tx, calendar, today } = ctx;
  const settleOn = calendar.next(today);
  const { status, settlementDate } = repurchaseTrades;
  const moved = await tx
    .update(repurchaseTrades)
    .set({ settlementDate: settleOn })
    .where(and(eq(status, "cleared"), gt(settlementDate, today), ne(settlementDate, settleOn)))
    .returning();
  await reschedule(
    tx,
    moved.map(({ instructionId }) => ({
      instructionId: present(instructionId, "a cleared trade's instruction"),
      settleOn,
    })),
  );
  const message = t(
    `因交易日历调整，待交收的约定购回改于 ${settleOn} 交收。`,
    `After a change of calendar, the cleared agreed repurchases settle on ${settleOn}.`,
  );
  const page = linkTo("repurchase", { tab: "notices" });
  await notify(
    ctx,
    distinct(moved.map(({ orgId }) => orgId)).map((orgId) => ({ orgId, message, page })),
  );
}
