import { and, eq, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders, etfQuotas } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { type EtfOrderType, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import type { Pcf, pcfLimits } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addToTotal, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder } from "./orders";

type Dealt = Pick<EtfOrder, "etfId" | "type" | "account" | "shares" | "cash">;

type LimitName = (typeof pcfLimits)[number];

/** A net limit is on one type's shares less the other's. */
type Limit = { name: LimitName; isPerAccount: boolean; isNet: boolean };

/** In the order of checking. */
const LIMITS: Record<EtfOrderType, Limit[]> = {
  creation: [
    { name: "creationLimit", isPerAccount: false, isNet: false },
    { name: "creationLimitPerUser", isPerAccount: true, isNet: false },
    { name: "netCreationLimit", isPerAccount: false, isNet: true },
    { name: "netCreationLimitPerUser", isPerAccount: true, isNet: true },
  ],
  redemption: [
    { name: "redemptionLimit", isPerAccount: false, isNet: false },
    { name: "redemptionLimitPerUser", isPerAccount: true, isNet: false },
    { name: "netRedemptionLimit", isPerAccount: false, isNet: true },
    { name: "netRedemptionLimitPerUser", isPerAccount: true, isNet: true },
  ],
};

const OPPOSITE: Record<EtfOrderType, EtfOrderType> = { creation: "redemption", redemption: "creation" };

/** Without an account, it is the key of the whole fund's total. */
const keyOf = (etfId: number, type: EtfOrderType, account = ""): string => `${etfId}:${type}:${account}`;

/** The day's orders so far, over every broker, against the PCF's limits and a money ETF's quotas. */
export class DayLimits {
  private readonly shares = new Map<string, Units>();
  private readonly cash = new Map<string, Units>();

  private constructor(private readonly quotas: (typeof etfQuotas.$inferSelect)[]) {}

  /** Lock the funds first if an order is to be stored, or another broker's could use the same room. */
  static async load({ tx, today }: DepositoryContext, etfIds: number[]): Promise<DayLimits> {
    const quotas = await tx
      .select()
      .from(etfQuotas)
      .where(and(eq(etfQuotas.date, today), eq(etfQuotas.status, "approved")));
    const { etfId, type, account, shares, cash } = etfOrders;
    const placed = await tx
      .select({ etfId, type, account, shares, cash })
      .from(etfOrders)
      .where(and(anyOf(etfOrders.etfId, etfIds), eq(etfOrders.tradeDate, today), ne(etfOrders.status, "failed")));
    const limits = new DayLimits(quotas);
    for (const order of placed) limits.count(order);
    return limits;
  }

  require(etf: Etf, pcf: Pcf, order: Dealt): void {
    for (const limit of LIMITS[order.type]) {
      const most = toUnits(pcf[limit.name]);
      const isSet = most > 0n;
      if (!isSet || this.sharesWith(order, limit) <= most) continue;
      const name = terms[limit.name];
      const figure = withSeparators(pcf[limit.name]);
      throw new Refusal(
        "LIMIT_EXCEEDED",
        t(`将超过清单的“${name.zh}” ${figure} 份。`, `It would pass the PCF's "${name.en}" of ${figure} shares.`),
        { field: "shares" },
      );
    }
    if (etf.type === "money") this.requireQuota(etf, order);
  }

  count({ etfId, type, account, shares, cash }: Dealt): void {
    addToTotal(this.shares, keyOf(etfId, type), toUnits(shares));
    addToTotal(this.shares, keyOf(etfId, type, account), toUnits(shares));
    addToTotal(this.cash, keyOf(etfId, type), toUnits(cash));
  }

  /** What would count against a limit once this order was accepted. */
  private sharesWith({ etfId, type, account, shares }: Dealt, { isPerAccount, isNet }: Limit): Units {
    const totalOf = (counted: EtfOrderType): Units =>
      this.shares.get(keyOf(etfId, counted, isPerAccount ? account : undefined)) ?? 0n;
    const gross = totalOf(type) + toUnits(shares);
    return isNet ? gross - totalOf(OPPOSITE[type]) : gross;
  }

  private requireQuota({ id, code }: Etf, { type, cash }: Dealt): void {
    const quota = this.quotas.find(({ etfId }) => etfId === id)?.[`${type}Quota`];
    const blame = { field: "shares", article: etfGuide("5.2") };
    if (!quota)
      throw new Refusal(
        "QUOTA_MISSING",
        t(`${code} 今日没有经确认的申赎额度。`, `${code} has no confirmed quota for today.`),
        blame,
      );
    const left = toUnits(quota) - (this.cash.get(keyOf(id, type)) ?? 0n);
    if (toUnits(cash) > left)
      throw new Refusal(
        "LIMIT_EXCEEDED",
        t(`将超过今日的${etfOrderTypes[type].zh}额度。`, `It would pass today's ${type} quota.`),
        blame,
      );
  }
}
