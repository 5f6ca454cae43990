import { sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { etfsOf } from "./funds";

/** §6.1: a twelfth of the annual fee for each month from registration to exit, both included. */
export const etfBillList = defineList({
  title: t("ETF 月度收费账单", "Monthly ETF bill"),
  printed: [
    t(
      "金额单位：人民币元。分红手续费已随红利款收取。",
      "Amounts are in yuan. A dividend's fee was paid with its cash.",
    ),
    etfGuide("6.1"),
  ],
  source: ({ actor, today }, role) => {
    const annual = sql`case ${etfs.type} when 'money' then 12500 else 25000 end`;
    const dividendFee = sql`(select coalesce(sum(round(a.total * 0.001, 2)), 0) from corporate_actions a
      where a.security_id = ${etfs.id} and a.status in ('funded', 'done') and date_trunc('month', a.record_date) = m.month)`;
    return {
      from: sql`${etfs} cross join generate_series(date_trunc('month', ${etfs.registeredOn}), coalesce(${etfs.exitedOn}, ${today}::date), '1 month') as m (month)`,
      where: etfsOf(actor, role),
      identity: [etfs.id, sql`m.month::date`],
      order: [sql`m.month desc`, etfs.code],
      dateColumn: "date",
      columns: {
        month: col.code(sql`to_char(m.month, 'YYYY-MM')`),
        date: col.date(sql`m.month::date`, { exportOnly: true }),
        manager: col.text(firmName(etfs.managerOrgId)),
        fund: col.code(etfs.code),
        fundName: col.text(etfs.shortName),
        annualFee: col.money(annual, { total: true }),
        dividendFee: col.money(dividendFee, { total: true }),
        amount: col.money(sql`${annual} + ${dividendFee}`, { total: true }),
      },
    };
  },
});
