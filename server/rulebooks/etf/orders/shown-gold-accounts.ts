import { anyOf } from "@/db/bulk";
import { goldAccounts } from "@/db/schema/etf";
import { distinct } from "@/lib/collections";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import type { GoldMatch } from "./gold-account-doubts";

/** The stored matches of the funds that these are for. */
export function storedGoldMatches({ tx }: DayContext, matches: GoldMatch[]): Promise<GoldMatch[]> {
  return tx
    .select()
    .from(goldAccounts)
    .where(anyOf(goldAccounts.etfId, distinct(matches.map(({ etfId }) => etfId))))
    .orderBy(goldAccounts.account);
}

export function showReplacedMatches({ effect }: DayContext, matches: GoldMatch[], stored: GoldMatch[]): void {
  const goldAccountOf = new Map(stored.map((match) => [`${match.etfId} ${match.account}`, match.goldAccount]));
  const replaced: { account: string; was: string; goldAccount: string }[] = [];
  for (const { etfId, account, goldAccount } of matches) {
    const was = goldAccountOf.get(`${etfId} ${account}`);
    if (was && was !== goldAccount) replaced.push({ account, was, goldAccount });
    goldAccountOf.set(`${etfId} ${account}`, goldAccount);
  }

  const [first] = replaced;
  if (first && matches.length === 1) {
    effect.change(terms.goldAccount, first.was, first.goldAccount);
    return;
  }
  effect.table({
    title: t("被替换的比对结果", "Matches replaced"),
    columns: [
      { name: "account", label: terms.account, type: "code" },
      { name: "was", label: t("原金交所账户", "Former gold account"), type: "code" },
      { name: "goldAccount", label: terms.goldAccount, type: "code" },
    ],
    rows: replaced,
  });
}
