"use client";
import { type ReactElement, useState } from "react";
import type { ListPath } from "@/app/_ui/api/client";
import { DownloadButton } from "@/app/_ui/api/download";
import { DateRange, type Period } from "@/app/_ui/forms/date-input";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import type { ExportFormat } from "@/lib/table";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";

/** Without `by`, a report is of this moment and takes no dates. */
type Report = { path: ListPath; title: Text; by?: Text; pdf?: boolean };

const reports: Report[] = [
  {
    path: "blockTrades.notices",
    title: t("大宗专场交收通知", "Block-trade notices"),
    by: terms.settlementDate,
    pdf: true,
  },
  {
    path: "blockTrades.results",
    title: t("大宗专场交收结果", "Block-trade results"),
    by: terms.settlementDate,
    pdf: true,
  },
  {
    path: "orders.confirmations",
    title: t("基金确认回报", "Confirmations"),
    by: terms.confirmationDate,
    pdf: true,
  },
  { path: "fundCash", title: t("基金资金交收通知", "Fund cash notices"), by: terms.settlementDate, pdf: true },
  {
    path: "repurchase.notices",
    title: t("约定购回交收通知与结果", "Repurchase notices and results"),
    by: terms.tradeDate,
    pdf: true,
  },
  { path: "corporateActions.entitlements", title: t("权益明细", "Entitlements"), by: terms.recordDate, pdf: true },
  { path: "trading.list", title: t("场内交易明细", "Exchange trades"), by: terms.tradeDate },
  { path: "trading.nets", title: t("场内交易资金交收通知", "Net trading cash"), by: terms.settlementDate, pdf: true },
  {
    path: "transfers.list",
    title: t("转托管与分拆合并", "Transfers, splits and merges"),
    by: terms.applicationDate,
    pdf: true,
  },
  { path: "dividends.entitlements", title: t("红利明细", "Dividend entitlements"), by: terms.recordDate, pdf: true },
  { path: "etfOrders.list", title: t("ETF 申赎申请", "ETF orders"), by: terms.applicationDate },
  { path: "etfAgency.list", title: t("ETF 代收代付", "ETF agency payments"), by: terms.settlementDate, pdf: true },
  { path: "etfs.bills", title: t("ETF 月度收费账单", "Monthly ETF bill"), by: terms.month, pdf: true },
  { path: "cash.statement", title: t("资金对账单", "Cash statement"), by: t("记账日期", "Booking date"), pdf: true },
  { path: "holdings.movements", title: t("证券变动", "Securities movements"), by: t("记账日期", "Booking date") },
  { path: "holdings.list", title: t("证券持仓", "Holdings") },
  { path: "holdings.lots", title: t("份额明细", "Lots") },
  { path: "funds.holders", title: t("基金持有人名册", "Holder register") },
  { path: "funds.holderAccounts", title: t("持有人账户资料", "Holders' account data") },
  {
    path: "funds.transactions",
    title: t("场内外交易数据", "Transactions of both registers"),
    by: t("记账日期", "Booking date"),
  },
  {
    path: "funds.reconciliation",
    title: t("份额对账", "Balances for reconciliation"),
    by: t("期末日", "The last day chosen"),
  },
];

export default function ReportsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const [period, setPeriod] = useState<Period>({});
  return (
    <Page>
      <div className="row">
        <DateRange label={say("起始日期", "From")} {...period} onChange={setPeriod} />
        <span className="muted">{say("不选日期则包含全部。", "With no dates, a report holds everything.")}</span>
      </div>
      <Panel>
        <table className="plain-table">
          <tbody>
            {reports
              .filter(({ path }) => may(path))
              .map(({ path, title, by, pdf }) => {
                const formats: ExportFormat[] = pdf ? ["xlsx", "csv", "pdf"] : ["xlsx", "csv"];
                return (
                  <tr key={path}>
                    <td>{say(title)}</td>
                    <td className="muted">
                      {by ? say(`按${by.zh}`, `By ${by.en.toLowerCase()}`) : say("截至当前", "As of now")}
                    </td>
                    <td>
                      <div className="row">
                        {formats.map((format) => (
                          <DownloadButton
                            key={format}
                            size="small"
                            path={path}
                            format={format}
                            input={by ? period : {}}
                          />
                        ))}
                      </div>
                    </td>
                  </tr>
                );
              })}
          </tbody>
        </table>
      </Panel>
    </Page>
  );
}
