import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { ownDedicatedAccount } from "@/server/rulebooks/repurchase/account";
import { contractPage } from "@/server/rulebooks/repurchase/contracts";
import { contractDetail } from "@/server/rulebooks/repurchase/detail";
import { contractList, repurchaseNoticeList } from "@/server/rulebooks/repurchase/lists";
import { priceRepurchase, pricingFields } from "@/server/rulebooks/repurchase/pricing";
import { terminateContract, terminationFields } from "@/server/rulebooks/repurchase/termination";
import { removeRepurchaseTrade, repurchaseTradeIntake } from "@/server/rulebooks/repurchase/trades";
import { command, list, noInput, query } from "../procedures";
import { intakeRoutes } from "./intake";

const TRADES_PAGE = linkTo("repurchase", { tab: "notices" });

const reading = (role: Role) => ({
  list: list(role, contractList),
  notices: list(role, repurchaseNoticeList),
  get: query(role, {
    input: form({ contractNo: serialNumber() }),
    read: (ctx, { contractNo }) => contractDetail(ctx, contractNo),
  }),
});

export const brokerRepurchaseRoutes = {
  ...reading("broker"),
  account: query("broker", { input: noInput, read: ownDedicatedAccount }),
  price: query("broker", {
    title: t("购回试算", "Trial pricing"),
    input: pricingFields,
    read: (_ctx, terms) => priceRepurchase(terms),
  }),
};

export const operatorRepurchaseRoutes = {
  ...reading("operator"),
  ...intakeRoutes("operator", repurchaseTradeIntake, {
    title: t("录入成交", "Enter a trade"),
    fourEyes: "orders",
    page: linkTo("repurchase", { tab: "contracts" }),
    pageOfOne: ({ contractNo }) => contractPage({ number: contractNo }),
  }),
  remove: command("operator", {
    title: t("删除未清算的成交", "Remove an uncleared trade"),
    fourEyes: "orders",
    input: form({ tradeNo: serialNumber() }),
    run: removeRepurchaseTrade,
    page: TRADES_PAGE,
  }),
  terminate: command("operator", {
    title: t("录入终止购回通知", "Enter a notice of termination"),
    note: t(
      "此后不再购回，证券于下一交易日划转。",
      "There is then no repurchase, and the securities move on the next trading day.",
    ),
    fourEyes: "orders",
    input: terminationFields,
    run: terminateContract,
    page: ({ contractNo }) => contractPage({ number: contractNo }),
  }),
};
