import { anyOf } from "@/db/bulk";
import { goldAccounts } from "@/db/schema/etf";
import { distinct } from "@/lib/collections";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import { enteredBefore } from "@/server/validation/doubts/repeats";

type Match = Pick<typeof goldAccounts.$inferSelect, "etfId" | "account" | "goldAccount">;

/** Shows the matches that these replace, and doubts a gold account that another Shenzhen account has too. */
export async function reviewGoldMatches({ tx, effect }: DayContext, matches: Match[]): Promise<void> {
  const stored = await tx
    .select()
    .from(goldAccounts)
    .where(anyOf(goldAccounts.etfId, distinct(matches.map(({ etfId }) => etfId))))
    .orderBy(goldAccounts.account);
  const goldAccountOf = new Map(stored.map((match) => [`${match.etfId} ${match.account}`, match.goldAccount]));
  const accountOf = new Map(stored.map((match) => [`${match.etfId} ${match.goldAccount}`, match.account]));

  const replaced: { account: string; was: string; goldAccount: string }[] = [];
  matches.forEach(({ etfId, account, goldAccount }, index) => {
    const was = goldAccountOf.get(`${etfId} ${account}`);
    if (was && was !== goldAccount) replaced.push({ account, was, goldAccount });
    const other = accountOf.get(`${etfId} ${goldAccount}`);
    if (other && other !== account) {
      const figure = { name: t(`${account} 的金交所账户`, `The gold account of ${account}`), value: goldAccount };
      const comparedWith = { name: t(`${other} 的金交所账户`, `that of ${other}`), value: goldAccount };
      effect.doubt(enteredBefore({ field: "goldAccount", figure, comparedWith }), index + 1);
    }
    goldAccountOf.set(`${etfId} ${account}`, goldAccount);
    accountOf.set(`${etfId} ${goldAccount}`, account);
  });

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
