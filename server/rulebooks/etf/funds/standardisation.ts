import { and, eq, gt, or } from "drizzle-orm";
import { balances, entries, isOfHolding } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { allotByLargestRemainder } from "@/server/engine/allotment";
import type { Moment } from "@/server/engine/dates";
import { sumUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { seededDraw } from "@/server/register/entitlements/draw";
import { changeHoldings } from "@/server/register/holdings/deregistration";
import { quietEtf } from "@/server/rulebooks/etf/admission/setup";
import { STANDARDISATION_TIME } from "@/server/rulebooks/etf/hours";
import { type Etf, etfField } from "./funds";
import { certifyRegister } from "./register";
import { doubtOfRatio } from "./standardisation-doubts";

/** Whether any entry has moved the fund's shares after `baseMoment`, or a standardisation did at that very moment. */
async function hasRegisterChanged({ tx }: DepositoryContext, etf: Etf, baseMoment: Moment): Promise<boolean> {
  const isConversion = and(eq(entries.at, baseMoment), eq(entries.kind, "etf.standardisation"));
  const changes = await tx.$count(
    entries,
    and(eq(entries.assetId, etf.id), or(gt(entries.at, baseMoment), isConversion)),
  );
  return changes > 0;
}

async function tellKeepers(ctx: DepositoryContext, { id, code }: Etf, ratio: string): Promise<void> {
  const keepers = await ctx.tx
    .selectDistinct({ orgId: accounts.orgId })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .where(
      and(
        eq(entries.assetId, id),
        isOfHolding(entries),
        eq(entries.at, ctx.now),
        eq(entries.kind, "etf.standardisation"),
      ),
    );
  const message = t(`${code} 的份额已按 ${ratio} 标准化转换。`, `The shares of ${code} are converted at ${ratio}.`);
  const page = linkTo("holdings", { tab: "movements" });
  await notify(
    ctx,
    keepers.flatMap(({ orgId }) => (orgId === null ? [] : { orgId, message, page })),
  );
}

export const standardisationForm = applicationForm({
  key: "etf.standardisation",
  title: t("基金份额标准化登记申请", "Standardise an ETF's shares"),
  roles: ["manager"],
  article: etfGuide("3.2"),
  fields: form({
    fund: etfField(),
    baseDay: valid.date({ label: t("转换基准日", "Base day") }),
    ratio: valid.decimal({
      decimals: 8,
      max: "1000",
      label: t("折算比例", "Ratio"),
      hint: t("每 1 份转换后的份数", "New shares for each old one"),
    }),
    announcement: valid.file(),
  }),
  dueBy: async (ctx, { baseDay }) => momentOf(ctx, STANDARDISATION_TIME, ctx.calendar.next(baseDay)),
  async takeEffect(ctx, { applicant, data: { fund, baseDay, ratio }, number, submittedAt }) {
    const { tx } = ctx;
    const blame = { field: "baseDay", article: etfGuide("3.2") };
    ctx.calendar.requireTradingDay(baseDay, "baseDay");
    const from = momentOf(ctx, DAY_END, baseDay);
    const until = momentOf(ctx, STANDARDISATION_TIME, ctx.calendar.next(baseDay));
    if (submittedAt < from || submittedAt >= until)
      throw new Refusal(
        submittedAt < from ? "TOO_EARLY" : "TOO_LATE",
        t(`须在 ${from} 至 ${until} 之间提交。`, `It is filed between ${from} and ${until}.`),
        blame,
      );
    requireSettlementDone(ctx, DAY_END);
    const etf = await quietEtf(ctx, applicant, fund);
    if (await hasRegisterChanged(ctx, etf, from))
      throw new Refusal(
        "REGISTER_CHANGED",
        t(
          "基准日之后持有份额已有变动，或已转换过。",
          "Holdings have changed since the base day, or are converted already.",
        ),
        blame,
      );
    const held = await tx
      .select()
      .from(balances)
      .where(and(eq(balances.assetId, etf.id), gt(balances.balance, "0")));
    const holders = held.map(({ accountId, balance }) => ({ id: accountId, quantity: toUnits(balance) }));
    const allotted = allotByLargestRemainder(holders, ratio, seededDraw(number));
    ctx.effect.doubt(doubtOfRatio(etf.type, ratio));
    ctx.effect.fact(terms.holders, String(holders.length));
    ctx.effect.shares(terms.sharesBefore, sumUnits(holders.map(({ quantity }) => quantity)));
    ctx.effect.shares(t("折算后份额", "Shares after"), sumUnits(allotted.values()));
    await changeHoldings(
      ctx,
      { kind: "etf.standardisation", reference: number },
      holders.map(({ id, quantity }) => ({
        accountId: id,
        assetId: etf.id,
        change: (allotted.get(id) ?? 0n) - quantity,
      })),
    );
    await tellKeepers(ctx, etf, ratio);
    const certificate = await certifyRegister(ctx, etf, t("份额标准化登记结果", "Result of standardisation"), [
      t(`基准日：${baseDay}　折算比例：${ratio}`, `Base day: ${baseDay}   Ratio: ${ratio}`),
    ]);
    return t(
      `${fund} 已按 ${ratio} 转换，结果文件 ${certificate}。`,
      `${fund} is converted at ${ratio}. Certificate ${certificate} has the result.`,
    );
  },
});
