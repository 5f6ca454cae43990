import { and, eq, gt, or, sql } from "drizzle-orm";
import { etfMovements, etfs } from "@/db/schema/etf";
import { balances, entries } from "@/db/schema/ledger";
import type { CertificateContent } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import { allotByLargestRemainder } from "@/server/engine/allotment";
import { sumUnits, toUnits } from "@/server/engine/money";
import { applicationForm } from "@/server/platform/applications/form";
import type { DayContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { DAY_END, momentOf, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { seededDraw } from "@/server/register/entitlements/draw";
import { issueCertificate } from "@/server/register/holdings/certificates";
import { changeHoldings } from "@/server/register/holdings/deregistration";
import { quietEtf } from "@/server/rulebooks/etf/admission/setup";
import { STANDARDISATION_TIME } from "@/server/rulebooks/etf/hours";
import { type Etf, etfField, etfsOf } from "./funds";
import { doubtOfRatio } from "./standardisation-doubts";

const TOP_HOLDERS = 10;

export const certify = (ctx: DayContext, etf: Etf, title: Text, content: CertificateContent): Promise<string> =>
  issueCertificate(ctx, {
    orgId: etf.managerOrgId,
    subject: etf.code,
    title,
    content: {
      ...content,
      lines: [t(`基金：${etf.name}（${etf.code}）`, `Fund: ${etf.code} ${etf.name}`), ...content.lines],
    },
  });

/** The register's totals and its ten largest holders. */
export async function certifyRegister(ctx: DayContext, etf: Etf, title: Text, lines: Text[]): Promise<string> {
  const top = await ctx.tx.execute<Record<"number" | "name" | "shares" | "percent" | "total" | "holders", string>>(sql`
    select number, name, trunc(shares)::text as shares, round(100 * shares / sum(shares) over (), 2)::text as percent, trunc(sum(shares) over ())::text as total, (count(*) over ())::text as holders
    from (select a.number, min(a.name) as name, sum(b.balance) as shares from balances b join accounts a on a.id = b.account_id where b.asset_id = ${etf.id} and b.balance > 0 group by 1) h
    order by h.shares desc, number limit ${TOP_HOLDERS}`);
  const total = withSeparators(top[0]?.total ?? "0");
  const holders = top[0]?.holders ?? "0";
  return certify(ctx, etf, title, {
    lines: [
      ...lines,
      t(`总份额：${total}　持有人户数：${holders}`, `Shares: ${total}   Holders: ${holders}`),
      t("前十名持有人：", "The ten largest holders:"),
    ],
    columns: [
      { label: terms.account },
      { label: terms.holderName },
      { label: terms.shares, isFigure: true },
      { label: t("比例（%）", "Per cent"), isFigure: true },
    ],
    rows: top.map(({ number, name, shares, percent }) => [number, name, shares, percent]),
  });
}

export const etfHolderList = defineList({
  title: t("ETF 持有人名册", "ETF holder register"),
  source: ({ actor }, role) => {
    return {
      from: sql`(select ${etfs.code}, ${etfMovements.accountId}, ${etfMovements.account}, ${etfMovements.subAccount}, ${etfMovements.holderName}, sum(${etfMovements.change}) as total
        from ${etfMovements} join ${etfs} on ${etfs.id} = ${etfMovements.etfId} where ${etfsOf(actor, role) ?? sql`true`} group by 1, 2, 3, 4, 5) as h`,
      where: sql`h.total <> 0`,
      identity: [sql`h.code`, sql`h.account_id`],
      order: [sql`h.code`, sql`h.total desc`, sql`h.account_id`],
      columns: {
        fund: col.code(sql`h.code`),
        account: col.code(sql`h.account`),
        holderName: col.text(sql`h.holder_name`),
        subAccount: col.code(sql`h.sub_account`),
        shares: col.shares(sql`h.total`, { total: true }),
      },
    };
  },
});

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
    if (
      (await tx.$count(
        entries,
        and(
          eq(entries.assetId, etf.id),
          or(gt(entries.at, from), and(eq(entries.at, from), eq(entries.kind, "etf.standardisation"))),
        ),
      )) > 0
    )
      throw new Refusal(
        "REGISTER_CHANGED",
        t(
          "基准日之后持有份额已有变动，或已转换过。",
          "Holdings have changed since the base day, or are converted already.",
        ),
        blame,
      );
    const holders = (
      await tx
        .select()
        .from(balances)
        .where(and(eq(balances.assetId, etf.id), gt(balances.balance, "0")))
    ).map(({ accountId, balance }) => ({ id: accountId, quantity: toUnits(balance) }));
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
    const certificate = await certifyRegister(ctx, etf, t("份额标准化登记结果", "Result of standardisation"), [
      t(`基准日：${baseDay}　折算比例：${ratio}`, `Base day: ${baseDay}   Ratio: ${ratio}`),
    ]);
    return t(
      `${fund} 已按 ${ratio} 转换，结果文件 ${certificate}。`,
      `${fund} is converted at ${ratio}. Certificate ${certificate} has the result.`,
    );
  },
});
