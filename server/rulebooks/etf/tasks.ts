import { and, eq, isNotNull, isNull } from "drizzle-orm";
import { etfDefaults, etfOrders, etfQuotas, etfs, pcfs } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { draftRows } from "./agency/draft";
import { openCashDefaults } from "./defaults/cash";
import { etfLabel, etfsOf } from "./funds/funds";
import { quotaDay } from "./funds/quotas";
import { AGENCY_TIME, ETF_CLOSE, ETF_CONFIRMATION_TIME, PCF_DUE, PCF_OUT } from "./hours";
import { openOrders, settlesBy } from "./orders/orders";

async function managerTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor, today, now, calendar } = ctx;
  const running = await tx
    .select()
    .from(etfs)
    .where(and(eq(etfs.managerOrgId, actor.orgId), isNotNull(etfs.registeredOn), isNull(etfs.exitedOn)))
    .orderBy(etfs.code);
  if (running.length === 0) return [];
  const day = calendar.isTradingDay(today) && now < momentOf(ctx, ETF_CLOSE, today) ? today : calendar.next(today);
  const sent = (await tx.select({ id: pcfs.etfId }).from(pcfs).where(eq(pcfs.tradingDay, day))).map(({ id }) => id);
  const found = running
    .filter(({ id }) => !sent.includes(id))
    .map((etf): Task => {
      const name = etfLabel(etf);
      return {
        message: t(`发送${name.zh} ${day} 的申购赎回清单。`, `Send the PCF of ${name.en} for ${day}.`),
        page: linkTo("etfs", { tab: "pcfs", filters: { fund: etf.code }, to: day }),
        deadline: momentOf(ctx, etf.inKindFrom ? PCF_DUE : PCF_OUT, day),
      };
    });
  const [locked, ...others] = await openOrders(
    tx,
    eq(etfOrders.managerOrgId, actor.orgId),
    eq(etfOrders.status, "locked"),
  );
  if (locked) {
    const message = t(
      `确认 ${others.length + 1} 笔跨市场实物申赎。`,
      `Confirm ${counted(others.length + 1, "cross-market order")}.`,
    );
    found.push({
      message,
      page: linkTo("etf-orders", { filters: { status: "locked" } }),
      deadline: momentOf(ctx, ETF_CONFIRMATION_TIME, locked.settlementDate),
    });
  }
  const drafted = (await draftRows(ctx)).length;
  const agencyDay =
    calendar.isTradingDay(today) && now < momentOf(ctx, AGENCY_TIME, today) ? today : calendar.next(today);
  const message = t(`发送 ${drafted} 条代收代付数据。`, `Send ${counted(drafted, "agency payment")}.`);
  return drafted > 0
    ? [
        ...found,
        { message, page: linkTo("etf-agency", { tab: "draft" }), deadline: momentOf(ctx, AGENCY_TIME, agencyDay) },
      ]
    : found;
}

/** The next day's quota passes from the custodian to the manager to the operator. */
async function quotaTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const { tx, actor } = ctx;
  const waitingFor = {
    custodian: isNull(etfQuotas.status),
    manager: eq(etfQuotas.status, "reported"),
    operator: eq(etfQuotas.status, "submitted"),
  }[role as string];
  if (!waitingFor) return [];
  const day = quotaDay(ctx);
  const funds = await tx
    .select({ code: etfs.code })
    .from(etfs)
    .leftJoin(etfQuotas, and(eq(etfQuotas.etfId, etfs.id), eq(etfQuotas.date, day)))
    .where(
      and(eq(etfs.type, "money"), isNotNull(etfs.registeredOn), isNull(etfs.exitedOn), etfsOf(actor, role), waitingFor),
    );
  const verb =
    role === "custodian"
      ? t("报送现金类资产", "Report the cash assets")
      : role === "manager"
        ? t("设置申赎额度", "Set the quotas")
        : t("确认申赎额度", "Confirm the quotas");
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
  const { tx, actor, today } = ctx;
  const unticked = (
    await openOrders(
      tx,
      eq(etfOrders.participantOrgId, actor.orgId),
      settlesBy("rtgs"),
      eq(etfOrders.status, "accepted"),
    )
  ).length;
  const inDefault = (await openCashDefaults(tx, eq(etfDefaults.participantOrgId, actor.orgId))).length > 0;
  const found: (Task | false)[] = [
    unticked > 0 && {
      message: t(`${unticked} 笔 RTGS 申购可以勾单。`, `${counted(unticked, "RTGS creation")} can be ticked.`),
      page: linkTo("etf-orders", { tab: "rtgs" }),
      deadline: momentOf(ctx, SETTLEMENT_TIME, today),
    },
    inDefault && {
      message: t(
        "补足透支和违约金，并申请恢复 ETF 业务。",
        "Pay in the overdraft and its penalty, then apply to resume ETF business.",
      ),
      page: linkTo("risk", { tab: "defaults" }),
      urgent: true,
    },
  ];
  return found.filter((task) => task !== false);
}

export const dealingTasks = async (ctx: ActorContext, role: Role): Promise<Task[]> => [
  ...(role === "manager"
    ? await managerTasks(ctx)
    : role === "broker" || role === "custodian"
      ? await participantTasks(ctx)
      : []),
  ...(await quotaTasks(ctx, role)),
];
