import { and, eq, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { defineLifecycle, type Move } from "@/db/lifecycle";
import { etfQuotas, etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { quotaStatuses } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { joinTexts, t, verbatim } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { toUnits, yuanText } from "@/server/engine/money";
import { notify, notifyOperator } from "@/server/platform/access/inbox";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { momentOf } from "@/server/platform/timetable/timetable";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { dayOfNextCutoff, PCF_OUT } from "@/server/rulebooks/etf/hours";
import { type Etf, etfField, etfsOf, keptEtf, loadEtfFinder, managedEtf, requireType } from "./funds";
import { doubtCashAssets, doubtManagerQuotas, doubtOperatorQuotas, type Quota } from "./quota-doubts";

const article = etfGuide("5.2");

/** The day whose quotas are being set: today until its PCF goes out, and then the next trading day. */
export const quotaDay = (ctx: DayContext): IsoDate => dayOfNextCutoff(ctx, PCF_OUT);

type QuotaKey = Pick<Quota, "etfId" | "date">;

const isQuota = ({ etfId, date }: QuotaKey): SQL | undefined =>
  and(eq(etfQuotas.etfId, etfId), eq(etfQuotas.date, date));

/** The commands name no day, so this finds the one that they act on, and names it in the effect. */
function quotaKeyOf(ctx: DayContext, etf: Etf): QuotaKey {
  requireType(etf, "money", article);
  const date = quotaDay(ctx);
  ctx.effect.about(joinTexts([fundLabel(etf), verbatim(date)], " · "));
  return { etfId: etf.id, date };
}

// A fund's manager and custodian may read its quotas. To lock or write one takes the depository's privilege.

async function lockQuota({ tx }: DepositoryContext, key: QuotaKey): Promise<Quota | undefined> {
  const [quota] = await tx.select().from(etfQuotas).where(isQuota(key)).for("update");
  return quota;
}

/** Until its day begins, each of the three may go back over what the later ones have done. */
const quotaLifecycle = defineLifecycle(etfQuotas, {
  reported: ["reported", "submitted"],
  submitted: ["reported", "submitted", "approved"],
  approved: ["reported", "submitted", "approved"],
});

const moveQuota = ({ tx }: DepositoryContext, move: Move<typeof etfQuotas>): Promise<void> =>
  quotaLifecycle.move(tx, [move]);

export const cashAssetFields = form({
  fund: etfField(),
  cashAssets: valid.money({
    allowZero: true,
    hint: t("银行存款及银行承兑汇票", "Bank deposits and bankers' acceptances"),
  }),
});

/** A new report clears whatever the manager and the operator have set for that day. */
export async function reportCashAssets(
  ctx: ActorContext,
  { fund, cashAssets }: z.output<typeof cashAssetFields>,
): Promise<void> {
  const etf = await keptEtf(ctx.tx, ctx.actor.orgId, fund);
  const key = quotaKeyOf(ctx, etf);
  const quota = await unsafeAsDepository(ctx, (depository) => lockQuota(depository, key));
  const report = {
    cashAssets,
    directCredit: null,
    creationQuota: null,
    redemptionQuota: null,
    status: "reported",
  } as const;
  ctx.effect.changes(describe(cashAssetFields), quota, { cashAssets });
  if (quota?.directCredit) ctx.effect.changes(describe(managerQuotaFields), quota, report);
  await doubtCashAssets(ctx, { ...key, cashAssets }, quota);
  await unsafeAsDepository(ctx, async (depository) => {
    if (quota) await moveQuota(depository, { id: quota.id, ...report });
    else await depository.tx.insert(etfQuotas).values({ ...key, ...report });
  });
  const message = t(
    `托管人已报送 ${fund} 的现金类资产，请设置 ${key.date} 的申赎额度。`,
    `The cash assets of ${fund} are reported. Set its quotas for ${key.date}.`,
  );
  await notify(ctx, [{ orgId: etf.managerOrgId, message, page: linkTo("etfs", { tab: "quotas" }) }]);
}

export const quotaFields = form({
  fund: etfField("etf"),
  creationQuota: valid.money({ allowZero: true }),
  redemptionQuota: valid.money({ allowZero: true }),
});
export const managerQuotaFields = form({
  ...quotaFields.shape,
  fund: etfField(),
  directCredit: valid.money({ allowZero: true }).default("0"),
});

function requireWithinCeiling({ cashAssets }: Quota, directCredit: string, wanted: z.output<typeof quotaFields>): void {
  const ceiling = toUnits(cashAssets) + toUnits(directCredit);
  const field = (["creationQuota", "redemptionQuota"] as const).find((name) => toUnits(wanted[name]) > ceiling);
  const shown = yuanText(ceiling);
  if (field)
    throw new Refusal(
      "OUT_OF_RANGE",
      t(
        `额度不得超过现金类资产与直接授信之和 ${shown} 元。`,
        `A quota is at most the cash assets plus the direct credit: ${shown}.`,
      ),
      { field, article },
    );
}

export async function setQuotas(ctx: ActorContext, input: z.output<typeof managerQuotaFields>): Promise<void> {
  const { fund, ...figures } = input;
  const etf = await managedEtf(ctx.tx, ctx.actor.orgId, fund);
  const key = quotaKeyOf(ctx, etf);
  const { date } = key;
  const quota = await unsafeAsDepository(ctx, (depository) => lockQuota(depository, key));
  if (!quota)
    throw new Refusal(
      "CASH_ASSETS_MISSING",
      t(`托管人尚未报送 ${date} 适用的现金类资产。`, `The custodian has yet to report the cash assets for ${date}.`),
      { field: "fund", article },
    );
  requireWithinCeiling(quota, input.directCredit, input);
  ctx.effect.changes(describe(managerQuotaFields), quota, figures);
  ctx.effect.cash(terms.cashAssets, quota.cashAssets);
  await doubtManagerQuotas(ctx, quota, figures);
  await unsafeAsDepository(ctx, (depository) =>
    moveQuota(depository, { id: quota.id, ...figures, status: "submitted" }),
  );
  await notifyOperator(ctx, {
    message: t(`请确认 ${fund} ${date} 的申赎额度。`, `Confirm the quotas of ${fund} for ${date}.`),
    page: linkTo("etfs", { tab: "quotas" }),
  });
}

/** The operator confirms the manager's figures, or others of its own. */
export async function confirmQuotas(ctx: DepositoryContext, input: z.output<typeof quotaFields>): Promise<void> {
  const { fund, ...figures } = input;
  const findEtf = await loadEtfFinder(ctx.tx);
  const key = quotaKeyOf(ctx, findEtf(fund));
  const { date } = key;
  const quota = await lockQuota(ctx, key);
  if (!quota?.directCredit)
    throw new Refusal(
      "QUOTA_MISSING",
      t(`管理人尚未设置 ${date} 的额度。`, `The manager has yet to set the quotas for ${date}.`),
      { field: "fund", article },
    );
  requireWithinCeiling(quota, quota.directCredit, input);
  ctx.effect.changes(describe(quotaFields), quota, figures);
  ctx.effect.cash(terms.cashAssets, quota.cashAssets);
  ctx.effect.cash(terms.directCredit, quota.directCredit);
  doubtOperatorQuotas(ctx, quota, figures);
  await moveQuota(ctx, { id: quota.id, ...figures, status: "approved" });
}

/** Predicate: the quota's day has not begun. A day begins, for this purpose, when its PCF goes out. */
function isStillToCome(ctx: DayContext): SQL {
  const isBeforePcf = ctx.now < momentOf(ctx, PCF_OUT, ctx.today);
  return sql`(${etfQuotas.date} > ${ctx.today} or (${etfQuotas.date} = ${ctx.today} and ${isBeforePcf}))`;
}

export const quotaList = defineList({
  title: t("货币 ETF 申赎额度", "Money ETF quotas"),
  source: (ctx, role) => ({
    from: sql`${etfQuotas} join ${etfs} on ${etfs.id} = ${etfQuotas.etfId}`,
    where: etfsOf(ctx.actor, role),
    identity: [etfQuotas.etfId, etfQuotas.date],
    order: [sql`${etfQuotas.date} desc`, etfs.code],
    dateColumn: "date",
    columns: {
      date: col.date(etfQuotas.date, { label: t("适用日", "For") }),
      fund: col.code(etfs.code),
      cashAssets: col.money(etfQuotas.cashAssets),
      directCredit: col.money(etfQuotas.directCredit),
      creationQuota: col.money(etfQuotas.creationQuota),
      redemptionQuota: col.money(etfQuotas.redemptionQuota),
      status: col.choice(etfQuotas.status, quotaStatuses, { filter: true }),
      mayChange: col.flag(isStillToCome(ctx), { hidden: true }),
    },
  }),
});
