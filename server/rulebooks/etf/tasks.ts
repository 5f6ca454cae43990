import { and, eq, isNotNull, isNull, type SQL } from "drizzle-orm";
import { etfDefaults, etfQuotas, etfs } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf } from "@/server/platform/timetable/timetable";
import { draftRows } from "./agency/draft";
import { openCashDefaults } from "./defaults/cash";
import { etfDividendTasks } from "./funds/dividends";
import { etfsOf } from "./funds/funds";
import { quotaDay } from "./funds/quotas";
import { AGENCY_TIME, dayOfNextCutoff } from "./hours";
import { confirmationTasks, tickingTasks } from "./orders/tasks";
import { pcfTasks } from "./pcf/tasks";

const isRunning = and(isNotNull(etfs.registeredOn), isNull(etfs.exitedOn));

async function agencyTasks(ctx: ActorContext): Promise<Task[]> {
  const drafted = await draftRows(ctx);
  const day = dayOfNextCutoff(ctx, AGENCY_TIME);
  if (drafted.length === 0) return [];
  return [
    {
      message: t(`发送 ${drafted.length} 条代收代付数据。`, `Send ${counted(drafted.length, "agency payment")}.`),
      page: linkTo("etf-agency", { tab: "draft" }),
      deadline: momentOf(ctx, AGENCY_TIME, day),
    },
  ];
}

async function managerTasks(ctx: ActorContext): Promise<Task[]> {
  const running = await ctx.tx
    .select()
    .from(etfs)
    .where(and(eq(etfs.managerOrgId, ctx.actor.orgId), isRunning))
    .orderBy(etfs.code);
  if (running.length === 0) return [];
  const toSend = await pcfTasks(ctx, running);
  const toConfirm = await confirmationTasks(ctx);
  const toPay = await agencyTasks(ctx);
  return [...toSend, ...toConfirm, ...toPay];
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
  const { tx, actor } = ctx;
  const tasks = await tickingTasks(ctx);
  const openDefaults = await openCashDefaults(tx, eq(etfDefaults.participantOrgId, actor.orgId));
  if (openDefaults.length > 0)
    tasks.push({
      message: t(
        "补足透支和违约金，并申请恢复 ETF 业务。",
        "Pay in the overdraft and its penalty, then apply to resume ETF business.",
      ),
      page: linkTo("risk", { tab: "defaults" }),
      urgent: true,
    });
  return tasks;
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
