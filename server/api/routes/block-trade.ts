import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { failureCauses } from "@/lib/rulebooks/block-trade/choices";
import { t } from "@/lib/text";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { declarationFields, declare, withdrawDeclaration } from "@/server/rulebooks/block-trade/declarations";
import { tradeDetail } from "@/server/rulebooks/block-trade/detail";
import { followUpFailure } from "@/server/rulebooks/block-trade/follow-up";
import { declarationList, failureList, noticeList, resultList, tradeList } from "@/server/rulebooks/block-trade/lists";
import { removeTrade, tradeIntake } from "@/server/rulebooks/block-trade/trades";
import { command, list, query } from "../procedures";
import { intakeRoutes } from "./intake";

const TRADES_PAGE = linkTo("block-trades", { tab: "trades" });
const DECLARATIONS_PAGE = linkTo("block-trades", { tab: "declarations" });

const byId = form({ id: valid.id() });

const reading = (role: Role) => ({
  notices: list(role, noticeList),
  results: list(role, resultList),
  declarations: list(role, declarationList),
  get: query(role, { input: byId, read: (ctx, { id }) => tradeDetail(ctx, id) }),
});

const declaring = {
  fourEyes: "declarations",
  note: t(
    "各项须与交收通知一致，否则申报无效。申报时间内可以撤销。",
    "Every detail must match the notice, or it is void. It can be withdrawn while the window is open.",
  ),
  input: declarationFields,
  page: DECLARATIONS_PAGE,
} as const;

export const settlerRoutes = (role: Role) => ({
  ...reading(role),
  declareNonSettlement: command(role, {
    ...declaring,
    title: t("申报不交收", "Declare non-settlement"),
    run: (ctx, input) => declare(ctx, "non_settlement", input),
  }),
  withdrawDeclaration: command(role, {
    title: t("撤销申报", "Withdraw the declaration"),
    fourEyes: "declarations",
    input: byId,
    run: (ctx, { id }) => withdrawDeclaration(ctx, id),
    page: DECLARATIONS_PAGE,
  }),
});

export const keeperRoutes = (role: Role) => ({
  ...settlerRoutes(role),
  refuseDelivery: command(role, {
    ...declaring,
    title: t("申报不同意交付", "Refuse delivery"),
    run: (ctx, input) => declare(ctx, "delivery_refusal", input),
  }),
});

export const operatorBlockRoutes = {
  ...reading("operator"),
  ...intakeRoutes("operator", tradeIntake, {
    title: t("录入成交", "Enter a trade"),
    fourEyes: "orders",
    page: TRADES_PAGE,
    pageOfOne: ({ tradeDate, tradeNo }) => linkTo("block-trades", { tab: "trades", filters: { tradeDate, tradeNo } }),
  }),
  list: list("operator", tradeList),
  failures: list("operator", failureList),
  remove: command("operator", {
    title: t("删除未清算的成交", "Remove an uncleared trade"),
    fourEyes: "orders",
    input: byId,
    run: (ctx, { id }) => removeTrade(ctx, id),
    page: TRADES_PAGE,
  }),
  followUp: command("operator", {
    title: t("记录跟进", "Record the follow-up"),
    input: form({ id: valid.id(), cause: valid.choice(failureCauses), followUp: valid.longText() }),
    run: followUpFailure,
  }),
};
