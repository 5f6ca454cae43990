import { and, eq, isNotNull, isNull, type SQL } from "drizzle-orm";
import { etfQuotas, etfs } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { agencyTasks } from "./agency/tasks";
import { managerDefaultTasks, participantDefaultTasks } from "./defaults/tasks";
import { etfDividendTasks } from "./funds/dividends";
import { etfsOf } from "./funds/funds";
import { quotaDay } from "./funds/quotas";
import { confirmationTasks, tickingTasks } from "./orders/tasks";
import { pcfTasks } from "./pcf/tasks";

const isRunning = and(isNotNull(etfs.registeredOn), isNull(etfs.exitedOn));

async function managerTasks(ctx: ActorContext): Promise<Task[]> {
  const running = await ctx.tx
    .select()
    .from(etfs)
    .where(and(eq(etfs.managerOrgId, ctx.actor.orgId), isRunning))
    .orderBy(etfs.code);
  const toSend = await pcfTasks(ctx, running);
  const toConfirm = await confirmationTasks(ctx);
  const toPay = await agencyTasks(ctx);
  const toMakeGood = await managerDefaultTasks(ctx);
  return [...toSend, ...toConfirm, ...toPay, ...toMakeGood];
}

/** A money ETF's quotas for the next day pass from its custodian to its manager to the operator. */
const QUOTA_TURNS: Partial<Record<Role, { isWaiting: SQL; verb: Text }>> = {
  custodian: { isWaiting: isNull(etfQuotas.status), verb: t("报送现金类资产", "Report the cash assets") },
  manager: { isWaiting: eq(etfQuotas.status, "reported"), verb: t("设置申赎额度", "Set the quotas") },
  operator: { isWaiting: eq(etfQuotas.status, "submitted"), verb: t("确认申赎额度", "Confirm the quotas") },
};

async function quotaTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const turn = QUOTA_TURNS[role];
  if (!turn) return [];
  const { isWaiting, verb } = turn;
  const day = quotaDay(ctx);
  const funds = await ctx.tx
    .select({ code: etfs.code })
    .from(etfs)
    .leftJoin(etfQuotas, and(eq(etfQuotas.etfId, etfs.id), eq(etfQuotas.date, day)))
    .where(and(eq(etfs.type, "money"), isRunning, etfsOf(ctx.actor, role), isWaiting));
  return funds.map(({ code }) => ({
    message: t(`${code}：为 ${day} ${verb.zh}。`, `${verb.en} of ${code} for ${day}.`),
    page: linkTo("etfs", {
      tab: "quotas",
      filters: { fund: code },
      to: day,
      open: role === "custodian" ? "etfs.reportCashAssets" : undefined,
    }),
  }));
}

async function participantTasks(ctx: ActorContext): Promise<Task[]> {
  const toTick = await tickingTasks(ctx);
  const toMakeGood = await participantDefaultTasks(ctx);
  return [...toTick, ...toMakeGood];
}

async function dealingTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role === "manager") return managerTasks(ctx);
  if (role === "broker" || role === "custodian") return participantTasks(ctx);
  return [];
}

export async function etfTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const dealing = await dealingTasks(ctx, role);
  const quotas = await quotaTasks(ctx, role);
  const dividends = await etfDividendTasks(ctx, role);
  return [...dealing, ...quotas, ...dividends];
}
