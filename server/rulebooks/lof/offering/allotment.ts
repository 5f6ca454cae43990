import { and, eq, isNotNull } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { present, Refusal } from "@/lib/refusal";
import { confirmationResults } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, headed, t } from "@/lib/text";
import { fromUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { doubtOfPartial } from "@/server/rulebooks/lof/dealing/confirmation-doubts";
import {
  confirmationRow,
  confirmedQuantity,
  loadAnswerable,
  reasonOf,
  storedAnswers,
} from "@/server/rulebooks/lof/dealing/confirmations";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Answer, showAnswers, subjectOfAnswers } from "@/server/rulebooks/lof/dealing/shown-orders";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfInterest, doubtOfShenzhenCut } from "./doubts";
import { type Offering, offeringOf } from "./offering";
import { proRataDeadline, requireAllotting } from "./period";
import { ordersOfMajority } from "./progress";
import { firstConfirmed, standing } from "./subscriptions";

const AT_THE_RATE = t("按利率计算", "Worked out from the rate");

const allotmentRow = form({
  ...confirmationRow.shape,
  result: valid
    .choice(confirmationResults, { hint: t("只调整利息时不填", "Leave it empty to set only the interest") })
    .optional(),
  interest: valid
    .money({
      allowZero: true,
      hint: t("不填则按利率和天数计算", "Worked out from the rate and the days, if left empty"),
    })
    .optional(),
});

type AllotmentRow = z.output<typeof allotmentRow>;
type Allotment = Pick<Order, "id" | "allotted" | "interest" | "reason">;

function allotmentOf(order: Order, fund: Fund, row: AllotmentRow): Allotment {
  const { result } = row;
  if (!result) {
    if (row.interest && !row.confirmed && !row.ratio)
      return { id: order.id, allotted: order.allotted, interest: row.interest, reason: order.reason };
    throw new Refusal("REQUIRED", t("请填写确认结果，或只填写利息。", "Give a result, or only the interest."), {
      field: "result",
    });
  }
  const allotted = confirmedQuantity({ ...order, applied: fromUnits(firstConfirmed(order)) }, fund.market, {
    ...row,
    result,
  });
  return {
    id: order.id,
    allotted: fromUnits(allotted),
    interest: row.interest ?? null,
    reason: reasonOf(order, row),
  };
}

/** `majority` has the ids of the orders of a holder above 50%, where the fund is in Shenzhen. */
type OwnOffering = { fund: Offering; majority: Set<number> };

async function loadOwnOfferings(ctx: ActorContext): Promise<Map<number, OwnOffering>> {
  const own = new Map<number, OwnOffering>();
  for (const offered of await loadFunds(
    ctx.tx,
    and(eq(funds.managerOrgId, ctx.actor.orgId), isNotNull(funds.offering)),
  )) {
    const fund = await offeringOf(ctx, offered);
    const isOpenInShenzhen = fund.market === "SZ" && !fund.offeringClosedAt;
    own.set(fund.id, { fund, majority: isOpenInShenzhen ? await ordersOfMajority(ctx, fund) : new Set() });
  }
  return own;
}

/** Behind `offerings.enter`, `offerings.submit` and `offerings.upload`. */
export const allotmentIntake: Intake<typeof allotmentRow> = {
  key: "lof-allotments",
  title: t("认购二次确认", "Second confirmations"),
  row: allotmentRow,
  repeats: { readState: storedAnswers },
  async apply(ctx, rows) {
    const { effect } = ctx;
    const answerable = await loadAnswerable(
      ctx,
      rows,
      (order) => order.kind === "subscription" && (order.status === "confirmed" || order.status === "subscribed"),
    );
    const own = await loadOwnOfferings(ctx);
    const answers: Answer[] = [];
    const changes = checkRows(rows, (row, rowNumber) => {
      const { order } = answerable(row.orderNo);
      const { fund, majority } = present(own.get(order.fundId), "the manager's fund");
      const lastDay = requireAllotting(ctx, fund);
      const allotment = allotmentOf(order, fund, row);
      const confirmed = standing({ ...order, ...allotment });
      effect.doubt(doubtOfPartial(row, firstConfirmed(order), confirmed), rowNumber);
      if (order.byShares && confirmed < standing(order)) {
        const isProRata = order.applicationDate === lastDay && ctx.now < proRataDeadline(ctx, lastDay);
        if (!isProRata && !majority.has(order.id)) effect.doubt(doubtOfShenzhenCut(order, confirmed), rowNumber);
      }
      if (row.interest) effect.doubt(doubtOfInterest(fund, order, row.interest, ctx.today), rowNumber);
      const interest = { before: order.interest, after: allotment.interest };
      if (rows.length === 1 && interest.before !== interest.after)
        effect.change(terms.interest, interest.before ?? AT_THE_RATE, interest.after ?? AT_THE_RATE);
      answers.push({ fund, order, result: row.result, confirmed, before: standing(order), interest });
      return allotment;
    });
    await updateRows(ctx.tx, lofOrders, ["id"], changes);
    const subject = subjectOfAnswers(answers);
    effect.about(subject);
    showAnswers(effect, answers);
    const message = t(
      `已记录 ${rows.length} 笔二次确认，登记日 12:00 前可以修改。`,
      `Recorded ${counted(rows.length, "second confirmation")}, open to change until noon on the registration day.`,
    );
    return { message: headed(subject, message) };
  },
};
