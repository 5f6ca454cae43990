import { and, eq, gt, isNotNull } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { type DepositoryTx, type Tx, unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { conversions } from "@/db/schema/lof-events";
import { accounts, securities } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { conversionMethods } from "@/lib/rulebooks/lof/choices";
import type { ConversionResult, ConversionRule } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import { allotByLargestRemainder } from "@/server/engine/allotment";
import type { IsoDate } from "@/server/engine/dates";
import type { DatedShares, PositionKey } from "@/server/engine/instruction";
import { formatShares, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { seededDraw } from "@/server/register/entitlements/draw";
import { assetsOf, type Fund, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { isOpenConversion } from "./owner";

export type Conversion = typeof conversions.$inferSelect;

/** A change that the manager makes to one off-exchange holding. */
export type Adjustment = PositionKey & {
  fund: Fund;
  conversion: Conversion;
  account: Account;
  change: Units;
  lotDate?: IsoDate;
  /** For a decrease that names a confirmation: the lots that it registered. */
  confirmedLots?: DatedShares[];
};

export const conversionArticle = lofGuide2019(7);

const ruleRow = form({
  security: securityCode({ pick: "security" }),
  method: valid.choice(conversionMethods),
  ratio: valid.decimal({ decimals: 9, max: "1000", label: t("折算比例", "Ratio") }),
  target: securityCode({ pick: "security" }).optional(),
});

export const conversionRuleFields = form({
  fund: securityCode({ pick: "ownFund" }),
  rules: valid.rows(ruleRow, {
    max: 9,
    hint: t(
      "放缩 1.3 为增加 30%；派送 0.2 为每份派生 0.2 份。",
      "Scaling by 1.3 adds 30%; distributing 0.2 gives 0.2 of the target for each share.",
    ),
  }),
});

/** The fund's conversion that is not yet confirmed or lapsed. It has at most one. */
export async function currentConversion(tx: Tx, fund: Fund): Promise<Conversion | undefined> {
  const [conversion] = await tx
    .select()
    .from(conversions)
    .where(and(eq(conversions.fundId, fund.id), isOpenConversion));
  return conversion;
}

export type Change = PositionKey & { account: string; security: string; before: Units; change: Units };

type AssetFinder = (code: string | undefined) => number;

/** Refuses unsound rules. Returns a function that gives the asset id of each code that they name. */
async function checkRules(tx: Tx, fund: Fund, rules: ConversionRule[]): Promise<AssetFinder> {
  const shareClasses = await tx
    .select()
    .from(securities)
    .where(anyOf(securities.id, assetsOf(fund)));
  const own = new Map(shareClasses.map(({ code, id }) => [code, id]));
  const keys = rules.map(({ security, method, target }) => `${security} ${method} ${target}`);
  const isSound = ({ security, method, target }: ConversionRule, index: number): boolean =>
    own.has(security) &&
    (method === "scale" ? target === undefined : own.has(target ?? "") && target !== security) &&
    keys.indexOf(keys[index] ?? "") === index;
  if (rules.every(isSound)) return (code) => own.get(code ?? "") ?? fund.id;
  const codes = [...own.keys()].join(", ");
  throw new Refusal(
    "BAD_CONVERSION",
    t(
      `每行须为本基金的份额（${codes}）且不重复；派送须填另一份额为目标，放缩不填。`,
      `Each row names one of this fund's codes (${codes}), once. A distribution names another of them as its target, and a scaling none.`,
    ),
    { field: "rules", article: conversionArticle },
  );
}

type Holding = { id: number; account: string; assetId: number; balance: string };

function onExchangeHoldings(tx: DepositoryTx, fund: Fund): Promise<Holding[]> {
  return tx
    .select({ id: accounts.id, account: accounts.number, assetId: balances.assetId, balance: balances.balance })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(anyOf(balances.assetId, assetsOf(fund)), gt(balances.balance, "0"), isNotNull(accounts.market)))
    .orderBy(accounts.id);
}

type ConversionPlan = { results: ConversionResult[]; changes: Change[] };

/** Every rule reads the holdings as they stand, before any other rule is applied. */
function applyRules(holdings: Holding[], rules: ConversionRule[], assetOf: AssetFinder, seed: string): ConversionPlan {
  const results: ConversionResult[] = [];
  const changes: Change[] = [];
  for (const rule of rules) {
    const holders = holdings
      .filter(({ assetId }) => assetId === assetOf(rule.security))
      .map((holder) => ({ ...holder, quantity: toUnits(holder.balance) }));
    const allotted = allotByLargestRemainder(holders, rule.ratio, seededDraw(`${seed}:${rule.security}`));
    const security = rule.target ?? rule.security;
    for (const { id, account, quantity } of holders) {
      const shares = allotted.get(id) ?? 0n;
      // Scaled shares replace the holding. Distributed shares come on top of it.
      const change = rule.method === "scale" ? shares - quantity : shares;
      if (change !== 0n)
        changes.push({ accountId: id, assetId: assetOf(security), account, security, before: quantity, change });
    }
    results.push({
      ...rule,
      holders: holders.length,
      before: formatShares(sumUnits(holders.map(({ quantity }) => quantity))),
      allotted: formatShares(sumUnits(allotted.values())),
    });
  }
  return { results, changes };
}

/** What the rules would do to today's on-exchange holdings. It books nothing. */
export async function planConversion(
  tx: DepositoryTx,
  fund: Fund,
  rules: ConversionRule[],
  seed: string,
): Promise<ConversionPlan> {
  const assetOf = await checkRules(tx, fund, rules);
  const holdings = await onExchangeHoldings(tx, fund);
  return applyRules(holdings, rules, assetOf, seed);
}

const HOLDERS_PREVIEWED = 10;

export type ConversionPreview = {
  results: ConversionResult[];
  largest: { account: string; security: string; before: string; change: string }[];
};

/** Applies the rules to today's holdings without booking. It draws ties from the conversion's own seed, if one is scheduled. */
export async function previewConversion(
  { tx, actor }: ActorContext,
  { fund: code, rules }: z.output<typeof conversionRuleFields>,
): Promise<ConversionPreview> {
  const fund = await managedFund(tx, actor.orgId, code);
  const seed = (await currentConversion(tx, fund))?.seed ?? "";
  const assetOf = await checkRules(tx, fund, rules);
  // The holdings are in the brokers' accounts.
  const holdings = await unsafeAsDepository({ tx }, (depository) => onExchangeHoldings(depository.tx, fund));
  const { results, changes } = applyRules(holdings, rules, assetOf, seed);
  const largest = changes.sort((left, right) => Number(right.before - left.before)).slice(0, HOLDERS_PREVIEWED);
  return {
    results,
    largest: largest.map(({ account, security, before, change }) => ({
      account,
      security,
      before: formatShares(before),
      change: formatShares(change),
    })),
  };
}
