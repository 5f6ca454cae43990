import { and, eq, isNull } from "drizzle-orm";
import { blockFailures, blockTrades, settlementAgents } from "@/db/schema/block-trade";
import { accounts } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf } from "@/server/platform/timetable/timetable";
import { clearingStep } from "./clearing";
import { declarationTasks } from "./declaration-task";
import { declarationWindow } from "./hours";

/** Whether an investor can settle: through a cash account of its own, or through an agent. */
async function hasSettlementPath({ tx, actor }: ActorContext): Promise<boolean> {
  const ownCashAccounts = await tx.$count(
    accounts,
    and(eq(accounts.orgId, actor.orgId), eq(accounts.kind, "non_guaranteed"), eq(accounts.status, "open")),
  );
  const agents = await tx.$count(settlementAgents, eq(settlementAgents.investorOrgId, actor.orgId));
  return ownCashAccounts > 0 || agents > 0;
}

async function operatorTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, today } = ctx;
  const found: Task[] = [];
  const deadline = momentOf(ctx, clearingStep.at, today);
  if (ctx.calendar.isTradingDay(today) && ctx.now < deadline) {
    const received = await tx.$count(blockTrades, eq(blockTrades.tradeDate, today));
    const message = t(
      `导入今日的大宗专场成交（已接收 ${received} 笔）。`,
      `Upload today's block trades (${received} received so far).`,
    );
    found.push({ message, page: linkTo("block-trades"), deadline });
  }
  const open = await tx.$count(blockFailures, isNull(blockFailures.followUp));
  if (open > 0) {
    const message = t(
      `${open} 条大宗专场交收失败记录待跟进。`,
      `${counted(open, "block-trade failure")} to follow up.`,
    );
    found.push({ message, page: linkTo("block-trades", { tab: "failures" }) });
  }
  return found;
}

export async function tasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role === "operator") return operatorTasks(ctx);
  if (!declarationWindow.roles.includes(role)) return [];
  const found: Task[] = [];
  if (role === "investor" && !(await hasSettlementPath(ctx))) {
    const message = t(
      "参与大宗专场前，请申请资金交收账户，或指定结算代理。",
      "Before trading, apply for a cash account or name a settlement agent.",
    );
    found.push({ message, page: linkTo("applications") });
  }
  return [...found, ...(await declarationTasks(ctx))];
}
