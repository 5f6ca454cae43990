import { sql } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { repurchaseContracts } from "@/db/schema/repurchase";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Offers, searchIn } from "@/server/platform/lists/offers";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { contractList, repurchaseNoticeList } from "./lists";

export const repurchaseOffers: Offers = {
  searches: [
    searchIn(contractList, {
      columns: ["contractNo"],
      link: ({ contractNo }) => linkTo("repurchase", { record: contractNo }),
    }),
  ],
  reports: [
    {
      list: repurchaseNoticeList,
      title: t("约定购回交收通知与结果", "Repurchase notices and results"),
      by: terms.tradeDate,
      hasPdf: true,
    },
  ],
  picks: {
    contract: (actor) => ({
      from: sql`${repurchaseContracts}
        join ${accounts} on ${accounts.id} = ${repurchaseContracts.accountId}`,
      code: repurchaseContracts.number,
      name: accounts.name,
      where: accountsVisibleTo(actor),
    }),
  },
};
