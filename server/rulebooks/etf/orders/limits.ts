import { and, eq, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders, etfQuotas } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { type EtfOrderType, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder } from "./orders";

type Dealt = Pick<EtfOrder, "etfId" | "type" | "account" | "shares" | "cash">;

const LIMIT_NAMES = {
  creation: ["creationLimit", "creationLimitPerUser", "netCreationLimit", "netCreationLimitPerUser"],
  redemption: ["redemptionLimit", "redemptionLimitPerUser", "netRedemptionLimit", "netRedemptionLimitPerUser"],
} as const;

/** The day's orders so far, over every broker, against the PCF's limits and a money ETF's quotas. */
export class DayLimits {
  private readonly totals = new Map<string, Units>();

  private constructor(private readonly quotas: (typeof etfQuotas.$inferSelect)[]) {}

  /** Call it with the funds locked. */
  static async load({ tx, today }: DepositoryContext, etfIds: number[]): Promise<DayLimits> {
    const { etfId, type, account, shares, cash, tradeDate, status } = etfOrders;
    const limits = new DayLimits(
      await tx
        .select()
        .from(etfQuotas)
        .where(and(eq(etfQuotas.date, today), eq(etfQuotas.status, "approved"))),
    );
    for (const order of await tx
      .select({ etfId, type, account, shares, cash })
      .from(etfOrders)
      .where(and(anyOf(etfId, etfIds), eq(tradeDate, today), ne(status, "failed"))))
      limits.count(order);
    return limits;
  }

  require(etf: Etf, pcf: Pcf, order: Dealt): void {
    const { type, account } = order;
    const other = type === "creation" ? "redemption" : "creation";
    const gross = (who: string): Units => this.total(etf.id, type, who) + toUnits(order.shares);
    const reached = [
      gross(""),
      gross(account),
      gross("") - this.total(etf.id, other, ""),
      gross(account) - this.total(etf.id, other, account),
    ];
    const broken = LIMIT_NAMES[type].find(
      (name, index) => toUnits(pcf[name]) > 0n && (reached[index] ?? 0n) > toUnits(pcf[name]),
    );
    if (broken) {
      const name = terms[broken];
      const figure = withSeparators(pcf[broken]);
      throw new Refusal(
        "LIMIT_EXCEEDED",
        t(`将超过清单的“${name.zh}” ${figure} 份。`, `It would pass the PCF's "${name.en}" of ${figure} shares.`),
        { field: "shares" },
      );
    }
    if (etf.type === "money") this.requireQuota(etf, order);
  }

  count({ etfId, type, account, shares, cash }: Dealt): void {
    for (const [who, figure] of [
      ["", shares],
      [account, shares],
      ["cash", cash],
    ] as const)
      this.totals.set(`${etfId}:${type}:${who}`, this.total(etfId, type, who) + toUnits(figure));
  }

  private total(etfId: number, type: EtfOrderType, who: string): Units {
    return this.totals.get(`${etfId}:${type}:${who}`) ?? 0n;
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
    const left = toUnits(quota) - this.total(id, type, "cash");

    if (toUnits(cash) > left)
      throw new Refusal(
        "LIMIT_EXCEEDED",
        t(`将超过今日的${etfOrderTypes[type].zh}额度。`, `It would pass today's ${type} quota.`),
        blame,
      );
  }
}
