import { linkTo } from "@/lib/links";
import { type Offers, searchIn } from "@/server/platform/lists/offers";
import { etfSubscriptionList } from "./lists";

export const offeringOffers: Offers = {
  searches: [
    searchIn(etfSubscriptionList, {
      columns: ["orderNo", "reference"],
      link: ({ orderNo }) => linkTo("etf-offerings", { tab: "subscriptions", filters: { orderNo } }),
    }),
  ],
};
