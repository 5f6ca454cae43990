import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { exchangeNetList, exchangeTradeList, turnoverList } from "@/server/clearing/exchange/lists";
import { exchangeTradeIntake, removeExchangeTrade, tradeKeyFields } from "@/server/clearing/exchange/trades";
import { command, list } from "../procedures";
import { intakeRoutes } from "./intake";

const TRADES_PAGE = linkTo("trading", { tab: "trades" });

export const tradingRoutes = (role: Role) => ({
  list: list(role, exchangeTradeList),
  nets: list(role, exchangeNetList),
  turnover: list(role, turnoverList),
});

export const operatorTradingRoutes = {
  ...tradingRoutes("operator"),
  ...intakeRoutes("operator", exchangeTradeIntake, {
    title: t("录入成交", "Enter a trade"),
    fourEyes: "orders",
    page: TRADES_PAGE,
    pageOfOne: ({ tradeDate, tradeNo }) => linkTo("trading", { tab: "trades", filters: { tradeDate, tradeNo } }),
  }),
  remove: command("operator", {
    title: t("删除未清算的成交", "Remove an uncleared trade"),
    fourEyes: "orders",
    input: tradeKeyFields,
    run: removeExchangeTrade,
    page: TRADES_PAGE,
  }),
};
