import { anyOf } from "@/db/bulk";
import { exchangeNets } from "@/db/schema/exchange";
import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import { EXCHANGE_NET, settleNetCash } from "@/server/clearing/net-cash";
import { DAY_END, SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
import { clearCash } from "./cash-netting";
import { deliverWaitingSales } from "./deliveries";
import { clearSecurities } from "./share-netting";

const memberRoles = ["broker", "custodian"] satisfies Role[];

/** Pays the whole `EXCHANGE_NET` batch: the trades' cash, and whatever a rulebook added with `scheduleNetCash`. */
export const netCashStep: Step = {
  key: "exchange.cash",
  label: t("场内交易资金净额交收", "Settle net trading cash"),
  at: SETTLEMENT_TIME,
  phase: "netting",
  roles: memberRoles,
  run: (ctx) =>
    settleNetCash(ctx, EXCHANGE_NET, (ids) =>
      ctx.tx.update(exchangeNets).set({ settledAt: ctx.now }).where(anyOf(exchangeNets.instructionId, ids)),
    ),
};

export const tradeNettingStep: Step = {
  key: "exchange.clear",
  label: t("场内交易轧差清算", "Net the day's exchange trades"),
  at: DAY_END,
  phase: "netting",
  roles: memberRoles,
  async run(ctx) {
    const processed = await clearCash(ctx);
    if (processed > 0) await clearSecurities(ctx);
    return { processed, failed: 0 };
  },
};

const waitingSalesStep: Step = {
  key: "exchange.deliver",
  label: t("待交付的净卖出证券交付", "Deliver the net sales that had to wait"),
  at: DAY_END,
  phase: "net_deliveries",
  roles: [],
  follows: tradeNettingStep,
  run: deliverWaitingSales,
};

export const exchangeSteps: Step[] = [netCashStep, tradeNettingStep, waitingSalesStep];
