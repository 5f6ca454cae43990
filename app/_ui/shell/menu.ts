import type { Path } from "@/app/_ui/api/procedures";
import type { PageName } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { type Text, t, verbatim } from "@/lib/text";

/** A page is offered to whoever may call the procedure that it `needs`. */
export type MenuItem = { page: PageName; title: Text; needs: Path };

const item = (page: PageName, zh: string, en: string, needs: Path): MenuItem => ({ page, title: t(zh, en), needs });

export const menu: { title?: Text; items: MenuItem[] }[] = [
  {
    items: [
      item("", "今日", "Today", "today"),
      item("forecast", "资金预测", "Forecast", "forecast"),
      item("rehearsal", "日终演练", "Rehearsal", "rehearse"),
      item("inbox", "通知", "Inbox", "common.inbox.list"),
      item("approvals", "复核", "Four-eyes checks", "common.approvals.list"),
      item("applications", "业务申请", "Applications", "common.applications.list"),
      item("exceptions", "异常与日程", "Exceptions and steps", "exceptions.list"),
    ],
  },
  {
    title: t("业务", "Business"),
    items: [
      item("block-trades", "大宗专场", "Block trades", "blockTrades.notices"),
      item("repurchase", "约定购回", "Agreed repurchase", "repurchase.list"),
      item("trading", "场内交易", "Exchange trades", "trading.list"),
      item("orders", "基金申请", "Fund orders", "orders.list"),
      item("transfers", "转托管", "Transfers", "transfers.list"),
      item("files", "数据文件", "JR/T 0017 files", "files.records"),
      item("funds", "基金", "Funds", "funds.list"),
      item("offerings", "募集", "Offerings", "offerings.list"),
      item("dividends", "分红", "Dividends", "dividends.list"),
      item("conversions", "份额折算", "Conversions", "conversions.list"),
      item("fund-cash", "基金资金", "Fund cash", "fundCash"),
    ],
  },
  {
    title: verbatim("ETF"),
    items: [
      item("etfs", "ETF 与清单", "ETFs and PCFs", "etfs.list"),
      item("etf-offerings", "ETF 发售", "ETF offerings", "etfOfferings.list"),
      item("etf-orders", "ETF 申赎", "ETF orders", "etfOrders.list"),
      item("etf-agency", "代收代付", "Agency payments", "etfAgency.list"),
      item("risk", "风险与违约", "Risk and defaults", "risk.defaults"),
    ],
  },
  {
    title: t("账务", "Books"),
    items: [
      item("cash", "资金", "Cash", "cash.accounts"),
      item("holdings", "持仓", "Holdings", "holdings.list"),
      item("reconcile", "对账", "Reconcile", "reconcile"),
      item("accounts", "投资者账户", "Investor accounts", "accounts.list"),
      item("corporate-actions", "权益分派", "Corporate actions", "corporateActions.list"),
      item("day-files", "日终文件", "Day-end files", "dayFiles.index"),
      item("certificates", "证明文件", "Certificates", "certificates.list"),
      item("reports", "报表下载", "Reports", "reports"),
      item("register-import", "名册导入", "Register import", "openingLots.template"),
    ],
  },
  {
    title: t("管理", "Administration"),
    items: [
      item("organisations", "机构", "Organisations", "organisations.list"),
      item("users", "用户", "Users", "common.users.list"),
      item("reference", "证券、日历与费率", "Reference data", "common.reference.securities"),
      item("audit", "操作日志", "Audit trail", "common.audit"),
    ],
  },
];

export const menuItemOf = (page: string): MenuItem | undefined =>
  [...menu.flatMap(({ items }) => items), item("find", "查找", "Find", "find")].find((entry) => entry.page === page);

/** The item of the page that a link leads to or under: that of `orders` for `orders/P1` and for `orders?tab=x`. */
export const menuItemLinkedBy = (link: PageLink): MenuItem | undefined => menuItemOf(link.split(/[/?]/)[0] ?? "");
