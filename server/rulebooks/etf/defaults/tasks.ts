import { and, eq, isNull, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { applications } from "@/db/schema/applications";
import { etfs } from "@/db/schema/etf";
import { etfDefaults } from "@/db/schema/etf-defaults";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, type Text, t } from "@/lib/text";
import { yuanText } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { availableCash } from "@/server/settlement/commitments/available";
import { totalOf } from "./cure";
import { undeclaredSettlement } from "./declarations";
import { isShortForNet } from "./exposure";
import { type Debt, loadDebts } from "./records";

const page = linkTo("risk", { tab: "defaults" });

/** What a reserve must still be paid before its defaults can close. Nothing if it is covered. */
async function toPayIn(ctx: ActorContext, cashAccountId: number, debts: Debt[]): Promise<Text | undefined> {
  const owed = totalOf(debts, "owed");
  const penalty = totalOf(debts, "penalty");
  const fine = yuanText(penalty);
  if (owed > 0n) {
    const overdraft = yuanText(owed);
    return t(
      `补足透支 ${overdraft} 元和至今的违约金 ${fine} 元`,
      `Pay in the overdraft of ${overdraft} and its penalty, ${fine} so far`,
    );
  }
  // A tenant may not read the commitments, and this is the sum of those on its own account.
  const available = await unsafeAsDepository(ctx, ({ tx }) => availableCash(tx, cashAccountId));
  if (penalty === 0n || available >= penalty) return undefined;
  const lacking = yuanText(penalty - available);
  return t(`再划入 ${lacking} 元以支付违约金 ${fine} 元`, `Pay in ${lacking} more for the penalty of ${fine}`);
}

async function hasAppliedToResume({ tx, actor }: ActorContext): Promise<boolean> {
  const isWaiting = and(eq(applications.form, "etf.resumption"), anyOf(applications.status, ["submitted", "returned"]));
  return (await tx.$count(applications, and(eq(applications.orgId, actor.orgId), isWaiting))) > 0;
}

async function nextStep(ctx: ActorContext, fund: string | null, payment: Text | undefined): Promise<Text | undefined> {
  if (fund) return payment && t(`${fund}：${payment.zh}。`, `${fund}: ${payment.en}.`);
  if (await hasAppliedToResume(ctx)) return payment && t(`${payment.zh}。`, `${payment.en}.`);
  if (payment) return t(`${payment.zh}，并申请恢复 ETF 业务。`, `${payment.en}, then apply to resume ETF business.`);
  return t("透支已补足，请申请恢复 ETF 业务。", "The overdraft is paid. Apply to resume ETF business.");
}

async function debtTasks(ctx: ActorContext, whose: SQL): Promise<Task[]> {
  const tasks: Task[] = [];
  const debts = await loadDebts(ctx, whose);
  for (const [cashAccountId, own] of groupBy(debts, (debt) => debt.cashAccountId)) {
    const payment = await toPayIn(ctx, cashAccountId, own);
    const message = await nextStep(ctx, own[0].fund, payment);
    if (message) tasks.push({ message, page, urgent: true });
  }
  return tasks;
}

async function shortSaleTasks({ tx, actor }: ActorContext): Promise<Task[]> {
  const isOpen = and(eq(etfDefaults.kind, "securities"), isNull(etfDefaults.closedAt));
  const open = await tx.$count(etfDefaults, and(eq(etfDefaults.participantOrgId, actor.orgId), isOpen));
  if (open === 0) return [];
  const message = t(
    `${open} 笔 ETF 卖空尚未交付，请补足份额。`,
    `Make good the shares of ${counted(open, "short ETF sale")}.`,
  );
  return [{ message, page, urgent: true }];
}

/** Only for a firm that is heading for a default, and only while a declaration would be accepted. */
async function declarationTasks(ctx: ActorContext): Promise<Task[]> {
  // A tenant may not read the net deliveries. Only the time of its own settlement is taken from them.
  const deadline = await unsafeAsDepository(ctx, (depository) => undeclaredSettlement(depository, ctx.actor.orgId));
  if (!deadline || !(await isShortForNet(ctx))) return [];
  const message = t(
    "如不能补足净额交收资金，可申报先行扣划哪些 ETF 份额。",
    "If the net payment will not be covered, you may declare which ETF shares to withhold first.",
  );
  return [{ message, page: linkTo("risk", { tab: "exposure" }), deadline }];
}

export async function participantDefaultTasks(ctx: ActorContext): Promise<Task[]> {
  const toPay = await debtTasks(ctx, eq(etfDefaults.participantOrgId, ctx.actor.orgId));
  const toDeliver = await shortSaleTasks(ctx);
  const toDeclare = await declarationTasks(ctx);
  return [...toPay, ...toDeliver, ...toDeclare];
}

export const managerDefaultTasks = (ctx: ActorContext): Promise<Task[]> =>
  debtTasks(ctx, eq(etfs.managerOrgId, ctx.actor.orgId));
