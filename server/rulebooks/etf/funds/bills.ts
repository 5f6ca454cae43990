import { eq, sql } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import { etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { dividendFee, isDividendFunded } from "./dividends";
import { etfsOf } from "./funds";

// §6.1. In yuan: a twelfth of the annual fee of 300,000, which is halved for a money ETF.
const MONTHLY_FEE = 25_000;
const MONEY_ETF_MONTHLY_FEE = 12_500;

const monthlyFee = sql`case when ${eq(etfs.type, "money")}
  then ${MONEY_ETF_MONTHLY_FEE}::integer else ${MONTHLY_FEE}::integer end`;

/** On the dividends whose record date falls in the billed month. */
const dividendFees = sql`(
  select coalesce(sum(${dividendFee}), 0) from ${corporateActions}
  where ${corporateActions.securityId} = ${etfs.id}
    and ${isDividendFunded}
    and date_trunc('month', ${corporateActions.recordDate}) = billed.month)`;

/** A row for each fund and each month from its registration to its exit, both included. */
export const etfBillList = defineList({
  title: t("ETF 月度收费账单", "Monthly ETF bill"),
  printed: [
    t(
      "金额单位：人民币元。分红手续费已随红利款收取。",
      "Amounts are in yuan. A dividend's fee was paid with its cash.",
    ),
    etfGuide("6.1"),
  ],
  source: ({ actor, today }, role) => ({
    from: sql`${etfs} cross join generate_series(
      date_trunc('month', ${etfs.registeredOn}), coalesce(${etfs.exitedOn}, ${today}::date), '1 month'
    ) as billed (month)`,
    where: etfsOf(actor, role),
    identity: [etfs.id, sql`billed.month::date`],
    order: [sql`billed.month desc`, etfs.code],
    dateColumn: "date",
    columns: {
      month: col.code(sql`to_char(billed.month, 'YYYY-MM')`),
      date: col.date(sql`billed.month::date`, { exportOnly: true }),
      manager: col.text(firmName(etfs.managerOrgId)),
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      annualFee: col.money(monthlyFee, { total: true }),
      dividendFee: col.money(dividendFees, { total: true }),
      amount: col.money(sql`${monthlyFee} + ${dividendFees}`, { total: true }),
    },
  }),
});
