import { eq } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { confirmationResults, offeringOutcomes } from "@/lib/lof-choices";
import { present, Refusal } from "@/lib/refusal";
import { counted, type Reply, t, verbatim } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { fromUnits } from "@/server/engine/money";
import { momentOf } from "@/server/timetable/timetable";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { confirmationRow, confirmedQuantity, loadAnswerable } from "../confirmations";
import { type Fund, loadFunds, managedFund } from "../funds";
import { CONFIRMATION_TIME, MARKET_CLOSE } from "../hours";
import type { Order } from "../orders";
import { offeringProgress } from "./progress";
import { firstConfirmed } from "./subscriptions";

const article = lofGuide2024("4.2.2");

/** Returns L, the offering's last day. */
function requireAllotting(ctx: ActorContext, fund: Fund): IsoDate {
  const { offeringEnd, registrationDay } = fund;
  if (!offeringEnd || fund.offeringClosedAt)
    throw new Refusal(
      "NOT_ON_OFFER",
      t(`基金 ${fund.code} 没有待登记的募集。`, `The fund ${fund.code} has no offering to register.`),
      { field: "fund" },
    );
  const deadline = registrationDay && momentOf(ctx, CONFIRMATION_TIME, registrationDay);
  if (deadline && ctx.now >= deadline)
    throw new Refusal(
      "TOO_LATE",
      t(`二次确认已于 ${deadline} 截止。`, `The second confirmation closed at ${deadline}.`),
      { article },
    );
  return offeringEnd;
}

export function requireEnded(ctx: ActorContext, fund: Fund): IsoDate {
  const lastDay = requireAllotting(ctx, fund);
  if (ctx.now >= momentOf(ctx, MARKET_CLOSE, lastDay)) return lastDay;
  throw new Refusal(
    "TOO_EARLY",
    t(`募集期至 ${lastDay} 收市止。`, `The offering runs until the close on ${lastDay}.`),
    { field: "fund", article },
  );
}

const allotmentRow = form({
  ...confirmationRow.shape,
  result: v
    .choice(confirmationResults, { hint: t("只调整利息时不填", "Leave it empty to set only the interest") })
    .optional(),
  interest: v
    .money({
      allowZero: true,
      hint: t("不填则按利率和天数计算", "Worked out from the rate and the days, if left empty"),
    })
    .optional(),
});

export const allotmentUpload: UploadKind<typeof allotmentRow> = {
  key: "lof-allotments",
  title: t("认购二次确认", "Second confirmations"),
  row: allotmentRow,
  async apply(ctx, rows) {
    const answerable = await loadAnswerable(
      ctx,
      rows,
      (order) => order.kind === "subscription" && ["confirmed", "subscribed"].includes(order.status),
    );
    const own = indexBy(await loadFunds(ctx.tx, eq(funds.managerOrgId, ctx.actor.orgId)), (fund) => fund.id);
    const changes = checkRows(rows, (row): Partial<Order> => {
      const { order, market } = answerable(row.orderNo);
      requireAllotting(ctx, present(own.get(order.fundId), "the manager's fund"));
      const { result } = row;
      if (!result) {
        if (row.interest && !row.confirmed && !row.ratio)
          return { id: order.id, allotted: order.allotted, interest: row.interest, reason: order.reason };
        throw new Refusal("REQUIRED", t("请填写确认结果，或只填写利息。", "Give a result, or only the interest."), {
          field: "result",
        });
      }
      const allotted = confirmedQuantity({ ...order, applied: fromUnits(firstConfirmed(order)) }, market, {
        ...row,
        result,
      });
      return {
        id: order.id,
        allotted: fromUnits(allotted),
        interest: row.interest ?? null,
        reason: row.reason ? verbatim(row.reason) : null,
      };
    });
    await updateRows(ctx.tx, lofOrders, ["id"], changes);
    return {
      message: t(
        `已记录 ${rows.length} 笔二次确认，登记日 12:00 前可以修改。`,
        `Recorded ${counted(rows.length, "second confirmation")}, open to change until noon on the registration day.`,
      ),
    };
  },
};

export const closingFields = form({
  fund: securityCode({ pick: "ownFund" }),
  outcome: v.choice(offeringOutcomes),
  registrationDay: v.date(),
});

/** §4.2.2-3 and §4.3.2-3. What the manager has not cut stands in full; in a failed offering, nothing does. */
export async function closeOffering(
  ctx: ActorContext,
  { fund: code, outcome, registrationDay }: z.output<typeof closingFields>,
): Promise<Reply> {
  const { tx, calendar } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const earliest = calendar.addTradingDays(requireEnded(ctx, fund), fund.market === "SZ" ? 3 : 1);
  const field = "registrationDay";
  calendar.requireTradingDay(registrationDay, field);
  if (registrationDay < earliest || ctx.now >= momentOf(ctx, CONFIRMATION_TIME, registrationDay)) {
    throw new Refusal(
      "BAD_PERIOD",
      t(
        `份额登记日不得早于 ${earliest}，且须在当日确认截止前设定。`,
        `The registration day is ${earliest} at the earliest, and is set before its own noon.`,
      ),
      { field, article },
    );
  }
  await unsafeAsDepository(tx, async () => {
    await tx.update(funds).set({ outcome, registrationDay }).where(eq(funds.id, fund.id));
  });
  const result = offeringOutcomes[outcome];
  const { largestHolder } = await offeringProgress(ctx, code);
  const warning = outcome === "succeeded" && largestHolder?.isMajority;
  const majority = warning
    ? t(
        `计入利息折份额后，账户 ${largestHolder.account} 的持有人超过 50%。`,
        ` With interest shares, the holder of ${largestHolder.account} is above 50%.`,
      )
    : t("", "");
  return {
    warning,
    message: t(
      `${result.zh}，将于 ${registrationDay} 日终处理。${majority.zh}`,
      `${result.en}: it is carried out at the end of ${registrationDay}.${majority.en}`,
    ),
  };
}
