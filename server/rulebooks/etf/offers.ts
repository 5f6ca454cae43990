import { eq, or } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Offers, type PickQuery, searchIn } from "@/server/platform/lists/offers";
import { agencyList } from "./agency/settlement";
import { etfBillList } from "./funds/bills";
import { etfList } from "./funds/lists";
import { keptOrderList } from "./orders/entry-lists";
import { etfOrderList } from "./orders/lists";

const everyEtf: PickQuery = { from: etfs, code: etfs.code, name: etfs.shortName };

export const etfOffers: Offers = {
  searches: [
    searchIn(etfOrderList, {
      columns: ["orderNo", "reference"],
      link: ({ orderNo }) => linkTo("etf-orders", { record: orderNo }),
    }),
    searchIn(keptOrderList, {
      columns: ["orderNo"],
      link: ({ orderNo }) => linkTo("etf-orders", { tab: "kept", filters: { orderNo } }),
    }),
    searchIn(agencyList, {
      columns: ["reference"],
      link: ({ reference }) => linkTo("etf-agency", { filters: { reference } }),
    }),
    searchIn(etfList, { columns: ["fund"], link: ({ fund }) => linkTo("etfs", { filters: { fund } }) }),
  ],
  reports: [
    { list: etfOrderList, title: t("ETF 申赎申请", "ETF orders"), by: terms.applicationDate },
    { list: agencyList, title: t("ETF 代收代付", "ETF agency payments"), by: terms.settlementDate, hasPdf: true },
    { list: etfBillList, title: t("ETF 月度收费账单", "Monthly ETF bill"), by: terms.month, hasPdf: true },
  ],
  picks: {
    etf: () => everyEtf,
    ownEtf: ({ orgId }) => ({ ...everyEtf, where: or(eq(etfs.managerOrgId, orgId), eq(etfs.custodianOrgId, orgId)) }),
  },
};
