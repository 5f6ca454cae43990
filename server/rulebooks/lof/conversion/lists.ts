import { and, eq, lte, type SQL, sql } from "drizzle-orm";
import { jsonText, literal } from "@/db/expressions";
import { fundHolders, funds } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { adjustmentDirections, conversionMethods, conversionStatuses } from "@/lib/rulebooks/lof/choices";
import type { ConversionResult } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import { type ColumnSpecs, col, defineList, firmCode, type List } from "@/server/platform/lists/definition";
import { fundColumns, fundsOf } from "@/server/rulebooks/lof/funds/lists";
import { due, dueAdjustments } from "./due";
import { conversionArticle } from "./plan";

const withFund = sql`${conversions} join ${funds} on ${funds.id} = ${conversions.fundId}`;

const days = {
  baseDay: col.date(conversions.baseDay),
  processingDay: col.date(conversions.processingDay),
} satisfies ColumnSpecs;

export const conversionList = defineList({
  title: t("份额折算", "Conversions"),
  source: ({ actor }, role) => ({
    from: withFund,
    where: fundsOf(actor, role),
    identity: [conversions.id],
    order: [sql`${conversions.id} desc`],
    columns: {
      ...fundColumns,
      ...days,
      seed: col.code(conversions.seed),
      status: col.choice(conversions.status, conversionStatuses, { filter: true }),
    },
  }),
});

/** A field, as text, of the element of `conversions.results` that a row of the list stands for. */
const resultField = (name: keyof ConversionResult): SQL => jsonText(sql<ConversionResult>`listed.result`, name);

const resultList = (title: List["title"], confirmedOnly: boolean) =>
  defineList({
    title,
    printed: confirmedOnly
      ? [
          t("兹证明上列场内份额的变更登记已经完成。", "The change of these on-exchange shares is registered."),
          conversionArticle,
        ]
      : undefined,
    source: ({ actor }, role) => ({
      from: sql`${withFund}
        cross join jsonb_array_elements(${conversions.results}) with ordinality as listed (result, position)`,
      where: and(fundsOf(actor, role), confirmedOnly ? eq(conversions.status, "confirmed") : undefined),
      identity: [conversions.id, sql`listed.position`],
      order: [sql`${conversions.id} desc`, sql`listed.position`],
      columns: {
        certificateNo: confirmedOnly
          ? col.code(sql`'ZS' || to_char(${conversions.processingDay}, 'YYYYMMDD') || ${funds.code}`)
          : undefined,
        fund: col.code(funds.code),
        ...days,
        security: col.code(resultField("security")),
        method: col.choice(resultField("method"), conversionMethods),
        ratio: col.decimal(sql`${resultField("ratio")}::numeric`, { label: t("折算比例", "Ratio") }),
        target: col.code(resultField("target")),
        holders: col.integer(sql`${resultField("holders")}::integer`),
        sharesBefore: col.shares(sql`${resultField("before")}::numeric`),
        sharesAllotted: col.shares(sql`${resultField("allotted")}::numeric`),
      },
    }),
  });

export const conversionResults = resultList(t("折算结果", "Conversion results"), false);

export const conversionCertificate = resultList(t("证券变更登记证明", "Certificate of conversion"), true);

const direction = sql<keyof typeof adjustmentDirections>`case
  when ${due.change} > 0 then ${literal(adjustmentDirections, "increase")}
  else ${literal(adjustmentDirections, "decrease")}
end`;

/** Its export is a file that `adjustments.upload` takes, so that a manager can change a figure or name a lot first. */
export const dueAdjustmentList = defineList({
  title: t("待发送的场外调整", "Adjustments due"),
  source: ({ actor, today }, role) => ({
    from: sql`${withFund}
      join ${dueAdjustments} on ${due.conversionId} = ${conversions.id}
      join ${fundHolders} on ${fundHolders.accountId} = ${due.accountId} and ${fundHolders.assetId} = ${due.fundId}`,
    where: and(fundsOf(actor, role), lte(conversions.baseDay, today)),
    identity: [due.conversionId, due.accountId],
    order: [funds.code, due.accountId],
    columns: {
      fund: col.code(funds.code),
      account: col.code(fundHolders.account),
      holderName: col.text(fundHolders.holderName),
      distributor: col.code(firmCode(fundHolders.keeperOrgId)),
      subAccount: col.code(fundHolders.subAccount),
      sharesBefore: col.shares(due.sharesBefore),
      direction: col.choice(direction, adjustmentDirections),
      shares: col.shares(sql<string>`abs(${due.change})`),
    },
  }),
});
