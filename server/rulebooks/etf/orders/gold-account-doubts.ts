import type { goldAccounts } from "@/db/schema/etf";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";

export type GoldMatch = Pick<typeof goldAccounts.$inferSelect, "etfId" | "account" | "goldAccount">;

/** Doubts a gold account that another Shenzhen account has too, in `stored` or in an earlier row. */
export function doubtSharedGoldAccounts({ effect }: DayContext, matches: GoldMatch[], stored: GoldMatch[]): void {
  const accountOf = new Map(stored.map((match) => [`${match.etfId} ${match.goldAccount}`, match.account]));
  matches.forEach(({ etfId, account, goldAccount }, index) => {
    const other = accountOf.get(`${etfId} ${goldAccount}`);
    accountOf.set(`${etfId} ${goldAccount}`, account);
    if (!other || other === account) return;
    const figure = { name: t(`${account} 的金交所账户`, `The gold account of ${account}`), value: goldAccount };
    const comparedWith = { name: t(`${other} 的金交所账户`, `that of ${other}`), value: goldAccount };
    effect.doubt(enteredBefore({ field: "goldAccount", figure, comparedWith }), index + 1);
  });
}
