import type { z } from "zod";
import { ownValue } from "@/lib/collections";
import type { Field } from "@/lib/fields";
import { componentMarkets, substituteFlags } from "@/lib/rulebooks/etf/choices";
import { pcfLimits } from "@/lib/rulebooks/etf/pcf";
import { t } from "@/lib/text";
import { readPcf } from "@/server/files/pcf";
import { RowsRefused } from "@/server/platform/validation/batch";
import { check, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { SHENZHEN } from "./basket";

// A PCF as its manager sends it: from the page's form, or as the exchange's XML file.

const limit = (): z.ZodDefault<z.ZodType<string, string>> => valid.shares({ allowZero: true }).default("0");
const unitCash = (): z.ZodDefault<z.ZodType<string, string>> =>
  valid.decimal({ decimals: 4, allowZero: true, max: "999999999999" }).default("0");

const componentRow = form({
  code: valid.code({ pattern: /^[\w.]{1,12}$/, expected: t("成份证券代码", "a component's code") }),
  market: valid.choice(componentMarkets).default(SHENZHEN),
  name: valid.text({ max: 40 }).optional(),
  quantity: valid.shares({ allowZero: true, max: "9999999999" }).default("0"),
  flag: valid.choice(substituteFlags),
  premiumRatio: valid.rate({ decimals: 5, max: "99" }).default("0"),
  creationCash: unitCash(),
  redemptionCash: unitCash(),
});

export const pcfFields = form({
  fund: etfField(),
  tradeDate: valid.date({ label: t("清单日期", "Trading day") }),
  creationUnit: valid.shares({ decimals: 0, max: "9999999999" }),
  maxCashRatio: valid.rate({ decimals: 5 }).default("1"),
  previousDay: valid.date(),
  nav: valid.decimal({ decimals: 4, max: "9999" }),
  navPerUnit: valid.money(),
  cashDifference: valid.money({ signed: true }).default("0"),
  estimatedCash: valid.money({ signed: true }).default("0"),
  creationOpen: valid.flag().default(true),
  redemptionOpen: valid.flag().default(true),
  creationLimit: limit(),
  redemptionLimit: limit(),
  creationLimitPerUser: limit(),
  redemptionLimitPerUser: limit(),
  netCreationLimit: limit(),
  netRedemptionLimit: limit(),
  netCreationLimitPerUser: limit(),
  netRedemptionLimitPerUser: limit(),
  components: valid
    .rows(componentRow, {
      max: 5_000,
      hint: t(
        "现金按每个最小申赎单位计。没有成份的，按单位净值以现金申赎。",
        "Cash is for one creation unit. With no components, a unit is dealt in cash at its NAV.",
      ),
    })
    .optional(),
});
export type SentPcf = z.output<typeof pcfFields>;

const HEADER_ELEMENTS = {
  fund: "SecurityID",
  tradeDate: "TradingDay",
  creationUnit: "CreationRedemptionUnit",
  maxCashRatio: "MaxCashRatio",
  previousDay: "PreTradingDay",
  nav: "NAV",
  navPerUnit: "NAVperCU",
  cashDifference: "CashComponent",
  estimatedCash: "EstimateCashComponent",
  creationOpen: "Creation",
  redemptionOpen: "Redemption",
  ...Object.fromEntries(pcfLimits.map((name) => [name, name.charAt(0).toUpperCase() + name.slice(1)])),
};
const COMPONENT_ELEMENTS = {
  code: "UnderlyingSecurityID",
  market: "UnderlyingSecurityIDSource",
  name: "UnderlyingSymbol",
  quantity: "ComponentShare",
  flag: "SubstituteFlag",
  premiumRatio: "PremiumRatio",
  creationCash: "CreationCashSubstitute",
  redemptionCash: "RedemptionCashSubstitute",
};

function readElement(name: string, text: string): string | boolean {
  if (name === "tradeDate" || name === "previousDay") return text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
  return name.endsWith("Open") ? ({ Y: true, N: false }[text] ?? text) : text;
}

const renamed = (element: Record<string, string>, names: Record<string, string>): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(names).flatMap(([name, tag]) => (element[tag] ? [[name, readElement(name, element[tag])]] : [])),
  );

/** The exchange's file, judged by the same schema as the page's form. A problem names its element. */
export function pcfOfFile(bytes: Uint8Array): SentPcf {
  const { header, components } = readPcf(bytes);
  const rows = components.map((component) => renamed(component, COMPONENT_ELEMENTS));
  const result = check(pcfFields, {
    ...renamed(header, HEADER_ELEMENTS),
    components: rows.length > 0 ? rows : undefined,
  });
  if ("value" in result) return result.value;
  throw new RowsRefused(
    result.problems.map((problem) => {
      const [name = "", index, inner = ""] = problem.field?.split(".") ?? [];
      return index
        ? { ...problem, row: Number(index) + 1, field: ownValue(COMPONENT_ELEMENTS, inner) }
        : { ...problem, field: ownValue<string>(HEADER_ELEMENTS, name) };
    }),
  );
}

export type PcfDetail = { fields: Field[]; values: SentPcf };
