import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Offers, type PickQuery, searchIn } from "@/server/platform/lists/offers";
import { cashItemList } from "./cash/lists";
import { confirmationList, orderList } from "./dealing/lists";
import { entitlementList } from "./dividends/lists";
import { fundList } from "./funds/lists";
import { fundTransactions, holderAccounts, holderRegister, reconciliation } from "./funds/manager-data";
import { transferList } from "./transfers/lists";

const everyFund: PickQuery = { from: funds, code: funds.code, name: funds.shortName };

export const lofOffers: Offers = {
  searches: [
    searchIn(orderList, {
      columns: ["orderNo", "reference"],
      link: ({ orderNo }) => linkTo("orders", { record: orderNo }),
    }),
    searchIn(transferList, {
      columns: ["orderNo", "reference"],
      link: ({ orderNo }) => linkTo("transfers", { filters: { orderNo } }),
    }),
    searchIn(fundList, { columns: ["fund"], link: ({ fund }) => linkTo("funds", { record: fund }) }),
  ],
  reports: [
    { list: confirmationList, title: t("基金确认回报", "Confirmations"), by: terms.confirmationDate, hasPdf: true },
    { list: cashItemList, title: t("基金资金交收通知", "Fund cash notices"), by: terms.settlementDate, hasPdf: true },
    {
      list: transferList,
      title: t("转托管与分拆合并", "Transfers, splits and merges"),
      by: terms.applicationDate,
      hasPdf: true,
    },
    { list: entitlementList, title: t("红利明细", "Dividend entitlements"), by: terms.recordDate, hasPdf: true },
    { list: holderRegister, title: t("基金持有人名册", "Holder register"), by: t("期末日", "The last day chosen") },
    { list: holderAccounts, title: t("持有人账户资料", "Holders' account data") },
    {
      list: fundTransactions,
      title: t("场内外交易数据", "Transactions of both registers"),
      by: t("记账日期", "Booking date"),
    },
    {
      list: reconciliation,
      title: t("份额对账", "Balances for reconciliation"),
      by: t("期末日", "The last day chosen"),
    },
  ],
  picks: {
    fund: () => everyFund,
    ownFund: (actor) => ({ ...everyFund, where: eq(funds.managerOrgId, actor.orgId) }),
  },
};
