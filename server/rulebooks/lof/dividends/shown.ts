import { and, count, eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { entitlements } from "@/db/schema/corporate-actions";
import { dividendChoices } from "@/db/schema/lof-events";
import { distinct } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { type DividendMethod, dividendMethods } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { fromUnits, timesHalfUp } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { cashOfEntitlement } from "@/server/register/entitlements/entitlement";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, sharesInIssue } from "@/server/rulebooks/lof/funds/funds";
import { type Dividend, entitlementMethod, isOfFundHolder } from "./records";

/** Until the holders are recorded, the total is an estimate that moves with each day's dealing. */
export async function showDividendTotal({ tx, effect }: DayContext, fund: Fund, dividend: Dividend): Promise<void> {
  if (!effect.isWatched) return;
  if (dividend.total !== null) {
    effect.aside(t("红利总额", "Dividend in all"), withSeparators(dividend.total));
    return;
  }
  // The shares in issue are the balance of the depository's own issue account.
  const shares = await unsafeAsDepository({ tx }, (depository) => sharesInIssue(depository.tx, fund));
  const total = fromUnits(timesHalfUp(shares, dividend.perShare));
  effect.aside(t("按现有份额估算的红利总额", "Dividend in all, on today's shares"), withSeparators(total));
}

/** Call it once reinvestments are priced. */
export async function showEntitlements({ tx, effect }: DayContext, dividend: Dividend): Promise<void> {
  if (!effect.isWatched) return;
  const rows = await tx
    .select({
      method: entitlementMethod,
      holders: count(),
      shares: sql<string>`sum(${entitlements.shares})`,
      amount: sql<string>`sum(${entitlements.amount})`,
      cashAmount: sql<string>`sum(${cashOfEntitlement})`,
      reinvestedShares: sql<string>`sum(${entitlements.reinvestedShares})`,
    })
    .from(entitlements)
    .where(and(eq(entitlements.actionId, dividend.actionId), isOfFundHolder))
    .groupBy(entitlements.reinvests)
    .orderBy(entitlements.reinvests);
  effect.table({
    title: t("按分红方式汇总", "Holders by method"),
    columns: [
      { name: "method", label: terms.method, type: "choice", choices: dividendMethods },
      { name: "holders", label: terms.holders, type: "integer" },
      { name: "shares", label: terms.shares, type: "shares" },
      { name: "amount", label: t("红利", "Dividend"), type: "money" },
      { name: "cashAmount", label: dividendMethods.cash, type: "money" },
      { name: "reinvestedShares", label: terms.reinvestedShares, type: "shares" },
    ],
    rows,
  });
}

type Choice = { fund: Fund; account: Account; method: DividendMethod };

/** Call it before the choices are stored. */
export async function showChoices({ tx, effect }: DayContext, choices: Choice[]): Promise<void> {
  const only = choices.length === 1 ? choices[0] : undefined;
  if (!only && !effect.isWatched) return;
  const stored = await tx
    .select()
    .from(dividendChoices)
    .where(
      and(
        anyOf(dividendChoices.accountId, distinct(choices.map(({ account }) => account.id))),
        anyOf(dividendChoices.fundId, distinct(choices.map(({ fund }) => fund.id))),
      ),
    );
  const methods = new Map(stored.map(({ accountId, fundId, method }) => [`${accountId}:${fundId}`, method]));
  const before = ({ account, fund }: Choice): DividendMethod => methods.get(`${account.id}:${fund.id}`) ?? "cash";
  if (only) {
    effect.change(t("分红方式", "Method"), dividendMethods[before(only)], dividendMethods[only.method]);
    return;
  }
  effect.table({
    title: t("分红方式的变更", "Methods, old and new"),
    columns: [
      { name: "fund", label: terms.fund, type: "words" },
      { name: "account", label: terms.account, type: "code" },
      { name: "holderName", label: terms.holderName, type: "text" },
      { name: "before", label: t("原方式", "Was"), type: "choice", choices: dividendMethods },
      { name: "method", label: t("新方式", "Becomes"), type: "choice", choices: dividendMethods },
    ],
    rows: choices.map((choice) => ({
      fund: fundLabel(choice.fund),
      account: choice.account.number,
      holderName: choice.account.name,
      before: before(choice),
      method: choice.method,
    })),
  });
}
