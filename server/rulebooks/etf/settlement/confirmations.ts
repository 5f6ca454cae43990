import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { LOCKED_STATUSES } from "@/lib/rulebooks/etf/choices";
import { counted, type Reply, t, verbatim } from "@/lib/text";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import { etfOrderLifecycle } from "@/server/rulebooks/etf/orders/lifecycle";
import { type EtfOrder, managersOrders } from "@/server/rulebooks/etf/orders/orders";
import { type Answer, namingSubject, showAnswers } from "@/server/rulebooks/etf/orders/shown-orders";

const article = etfGuide("4.4.3.1");

const answerRow = form({
  orderNo: serialNumber(),
  result: valid.choice({ confirm: t("确认", "Confirm"), fail: t("不予确认", "Refuse") }),
  reason: valid.text({ when: { field: "result", is: ["fail"] } }).optional(),
});

type AnswerRow = z.output<typeof answerRow>;

/** Behind `etfConfirmations.enter`, `etfConfirmations.submit` and `etfConfirmations.upload`. */
export const etfConfirmationIntake: Intake<typeof answerRow> = {
  key: "etf-confirmations",
  title: t("跨市场申赎确认", "Cross-market confirmations"),
  row: answerRow,
  repeats: { readState: storedAnswers },
  apply: answerOrders,
};

async function storedAnswers(ctx: ActorContext, rows: AnswerRow[]): Promise<unknown> {
  const orderNos = rows.map(({ orderNo }) => orderNo);
  const orders = await managersOrders(ctx, orderNos);
  return orderNos.map((orderNo) => orders.get(orderNo)).map((order) => order && [order.status, order.reason]);
}

async function answerOrders(ctx: ActorContext, rows: AnswerRow[]): Promise<Reply> {
  const orderNos = rows.map(({ orderNo }) => orderNo);
  const orders = await managersOrders(ctx, orderNos);
  const seen = new Set<string>();
  const answers = checkRows(rows, ({ orderNo, result, reason }): Answer => {
    const order = orders.get(orderNo);
    if (!order) throw orderNotFound(orderNo);
    if (seen.has(orderNo))
      throw new Refusal("DUPLICATE", t(`申请 ${orderNo} 出现了两次。`, `The order ${orderNo} is listed twice.`), {
        field: "orderNo",
      });
    seen.add(orderNo);
    requireAnswerable(ctx, order);
    return { order, status: result === "confirm" ? "confirmed" : "refused", reason: reason ? verbatim(reason) : null };
  });
  await showAnswers(ctx, answers);
  await unsafeAsDepository(ctx, (depository) => storeAnswers(depository, answers));

  const refused = answers.filter(({ status }) => status === "refused").length;
  const confirmed = answers.length - refused;
  const message = t(
    `已记录 ${rows.length} 笔确认结果（确认 ${confirmed} 笔，不予确认 ${refused} 笔），截止前可以修改。`,
    `Recorded ${counted(rows.length, "answer")} (${confirmed} confirmed, ${refused} refused), open to change until the deadline.`,
  );
  return { message: namingSubject(ctx, message) };
}

function requireAnswerable(ctx: DayContext, order: EtfOrder): void {
  const blame = { field: "orderNo", article };
  if (!LOCKED_STATUSES.includes(order.status))
    throw new Refusal(
      "WRONG_STATUS",
      t("只有已锁定的跨市场实物申赎需要确认。", "Only a locked cross-market order in kind is confirmed."),
      blame,
    );
  const deadline = momentOf(ctx, ETF_CONFIRMATION_TIME, order.settlementDate);
  if (ctx.now >= deadline)
    throw new Refusal("TOO_LATE", t(`确认已于 ${deadline} 截止。`, `It was due before ${deadline}.`), blame);
}

/** A manager may read its funds' orders, but not write them. */
async function storeAnswers({ tx, now }: DepositoryContext, answers: Answer[]): Promise<void> {
  const changes = answers.map(({ order, status, reason }) => ({ id: order.id, status, confirmedAt: now, reason }));
  await etfOrderLifecycle.move(tx, changes);
}
