import { and, eq, or } from "drizzle-orm";
import { lofCashItems, lofOrders, type lofParticipants } from "@/db/schema/lof";
import { terms } from "@/lib/terms";
import { counted, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { longAfter, namedToday } from "@/server/platform/validation/doubts/dates";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { isOpenOrder, isUnpaid } from "@/server/rulebooks/lof/dealing/orders";

type Admission = Pick<typeof lofParticipants.$inferSelect, "orgId" | "admitted" | "agreementSignedOn">;

async function doubtWithdrawal({ tx, effect }: DepositoryContext, orgId: number): Promise<void> {
  const isPartyToOrder = or(
    eq(lofOrders.orgId, orgId),
    eq(lofOrders.participantOrgId, orgId),
    eq(lofOrders.managerOrgId, orgId),
  );
  const isPartyToCash = or(eq(lofCashItems.participantOrgId, orgId), eq(lofCashItems.managerOrgId, orgId));
  const orders = await tx.$count(lofOrders, and(isOpenOrder, isPartyToOrder));
  const payments = await tx.$count(lofCashItems, and(isUnpaid, isPartyToCash));
  if (orders + payments === 0) return;
  const comparison = {
    field: "admitted",
    figure: {
      name: t("该机构未了结的基金业务笔数", "This firm's unfinished fund business"),
      value: String(orders + payments),
    },
    comparedWith: { name: t("退出时应有的笔数", "what a firm that leaves should have"), value: "0" },
  };
  const difference = t(
    `${orders} 笔申请未办结，${payments} 笔资金未交收`,
    `${counted(orders, "open order")} and ${counted(payments, "unsettled payment")}`,
  );
  const message = t(`该机构尚有 ${difference.zh}。`, `This firm still has ${difference.en}.`);
  effect.doubt(doubtOf("UNFINISHED_BUSINESS", comparison, difference, message));
}

export async function doubtParticipant(
  ctx: DepositoryContext,
  before: Admission | undefined,
  { orgId, admitted, agreementSignedOn }: Admission,
): Promise<void> {
  if (before?.admitted && !admitted) await doubtWithdrawal(ctx, orgId);
  if (!agreementSignedOn || agreementSignedOn === before?.agreementSignedOn) return;
  const figure = { name: terms.agreementSignedOn, value: agreementSignedOn };
  ctx.effect.doubt(
    longAfter({ field: "agreementSignedOn", figure, comparedWith: namedToday(ctx.today), usualDays: 0 }),
  );
}
