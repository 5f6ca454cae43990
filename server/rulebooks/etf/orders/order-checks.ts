import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { present, Refusal } from "@/lib/refusal";
import {
  type EtfMethod,
  type EtfOrderType,
  etfMethods,
  etfOrderTypes,
  type SettlementMode,
} from "@/lib/rulebooks/etf/choices";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { joinTexts, t } from "@/lib/text";
import { fromUnits, toUnits } from "@/server/engine/money";
import type { Firm } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Account, AccountFinder } from "@/server/register/accounts/accounts";
import { holderDifference } from "@/server/register/accounts/holder-names";
import { type Etf, requireRunning } from "@/server/rulebooks/etf/funds/funds";
import { methodsOf, SETTLEMENT_MODES } from "@/server/rulebooks/etf/funds/modes";
import { crossMarketWindow, exchangeWindow } from "@/server/rulebooks/etf/hours";
import { basketFeeRate, workBasket } from "@/server/rulebooks/etf/pcf/basket";
import { feeOf } from "@/server/rulebooks/etf/settlement/basket-fees";
import { type Parcel, parcelsOf, shortfallReason } from "@/server/rulebooks/etf/settlement/legs";
import type { Commitments } from "@/server/settlement/commitments/available";
import type { Commitment } from "@/server/settlement/commitments/record";
import { dealingUse, requireAccountUse } from "./eligibility";
import { commitmentsOf, redemptionUse } from "./order-commitments";
import type { OrderFacts } from "./order-facts";
import type { EtfOrderRow } from "./order-row";
import type { NewEtfOrder } from "./orders";
import { notFiled } from "./permissions";

const MAX_UNITS = 100_000_000n;
const MOST_SHORTFALLS_NAMED = 3;

export type CheckedOrder = { order: NewEtfOrder; etf: Etf; commitments: Commitment[] };

/** What a row turns out to mean, once its codes are looked up and the placer is found to be allowed to deal so. */
type Admitted = {
  etf: Etf;
  method: EtfMethod;
  mode: SettlementMode;
  pcf: Pcf;
  /** Creation units. */
  units: number;
  account: Account;
  /** Only for a cross-market order in kind. */
  shanghai: Account | undefined;
  participant: Firm;
};

/**
 * Every rule for one order. One that passes is counted in `facts`, so that the batch's later rows are checked after
 * it.
 */
export function checkOrder(ctx: DayContext, facts: OrderFacts, row: EtfOrderRow, rowNumber: number): CheckedOrder {
  const admitted = admitRow(ctx, facts, row);
  const { etf, pcf, mode, account } = admitted;
  const order = priceOrder(ctx, facts, row, admitted);

  facts.limits.require(etf, pcf, order);
  if (mode.shares === "register") requireGoldRules(facts, etf, account, order);
  // The redeemer's own shares are checked before the fund's basket. Otherwise an account with no shares could
  // learn what the fund holds, by trying sizes until the refusal changed.
  if (order.type === "redemption") requireOwnShares(facts.holdings, order);
  const parcels = parcelsOf(order, etf);
  if (order.type === "redemption") requireFundHolds(facts.holdings, order, parcels);

  const commitments = commitmentsOf(order, parcels);
  facts.holdings.accept(commitments, "shares");
  facts.limits.count(order);
  facts.doubtOrder(order, pcf, rowNumber);
  return { order, etf, commitments };
}

function admitRow(ctx: DayContext, facts: OrderFacts, row: EtfOrderRow): Admitted {
  const etf = facts.findEtf(row.fund);
  const { method, mode } = modeOf(etf, row);
  const isCrossMarket = mode.shares === "confirmed";
  requireOpen(ctx, isCrossMarket ? crossMarketWindow : exchangeWindow);

  if (facts.placer.role === "manager" && !facts.usableNumbers.has(row.account)) throw notFiled(row.account);
  const account = facts.findAccount(row.account, "account", { subAccount: row.subAccount });
  requireAccountUse(account, dealingUse(etf.type, method));
  facts.permissions.require(etf, mode, account);

  const pcf = requireDealing(etf, facts.pcfByEtf.get(etf.id), row.type);
  const units = creationUnitsOf(pcf, row.shares);
  const participant = facts.participantOf(account);
  facts.requireUnrestricted(participant, row.type, "account");

  let shanghai: Account | undefined;
  if (isCrossMarket) {
    const number = row.shanghaiAccount ?? facts.permissions.filedShanghai(etf, account);
    shanghai = shanghaiSideOf(account, number, facts.findAccount);
  }
  return { etf, method, mode, pcf, units, account, shanghai, participant };
}

/** Works out the basket, the cash and the fee, and gives the order as it will be stored. */
function priceOrder(ctx: DayContext, facts: OrderFacts, row: EtfOrderRow, admitted: Admitted): NewEtfOrder {
  const { today, now, calendar } = ctx;
  const { etf, method, mode, pcf, units, account, shanghai, participant } = admitted;
  const accountIn = (market: Market): Account => (market === "SH" ? present(shanghai, "a Shanghai account") : account);
  const { basket, cash, fee } = workBasket({
    pcf,
    type: row.type,
    mode,
    units,
    lookUp: facts.findComponent,
    feeRate: (market) => basketFeeRate(etf, market, today),
    available: (market, assetId) => facts.holdings.available({ accountId: accountIn(market).id, assetId }, "create"),
  });
  const reserve = facts.findSettlementAccount(participant, "sz_reserve", {
    field: "account",
    article: etfGuide("4.1.3"),
  });
  const shanghaiFee = feeOf(basket.filter(({ market }) => market === "SH"));
  // A participant that has no Shanghai reserve pays the whole fee in Shenzhen.
  const shanghaiReserve = shanghai && shanghaiFee > 0n ? facts.shanghaiReserveOf(shanghai) : undefined;
  const estimatedCash = mode.cash === "none" ? 0n : toUnits(pcf.estimatedCash) * BigInt(units);
  return {
    reference: row.reference ?? null,
    managerOrgId: etf.managerOrgId,
    participantOrgId: participant.id,
    etfId: etf.id,
    type: row.type,
    method,
    mode,
    cashAccountId: reserve.id,
    accountId: account.id,
    account: account.number,
    subAccount: account.subAccount,
    shanghaiAccountId: shanghai?.id ?? null,
    tradeDate: today,
    placedAt: now,
    settlementDate: calendar.addTradingDays(today, mode.lag),
    shares: row.shares,
    units,
    basket,
    cash: fromUnits(cash),
    fee: fromUnits(fee),
    shanghaiFee: fromUnits(shanghaiReserve ? shanghaiFee : 0n),
    shanghaiCashAccountId: shanghaiReserve?.id ?? null,
    estimatedCash: fromUnits(estimatedCash),
    status: "accepted",
    reason: null,
    undelivered: "0.00",
    legacyRecords: null,
    tickNo: null,
    tickedAt: null,
    confirmedAt: null,
    finishedAt: null,
  };
}

function modeOf(etf: Etf, { type, method: given }: EtfOrderRow): { method: EtfMethod; mode: SettlementMode } {
  const offered = methodsOf(etf.type);
  const method = given ?? (offered.length === 1 ? offered[0] : undefined);
  const mode = method && SETTLEMENT_MODES[etf.type][method]?.[type];
  if (method && mode) return { method, mode };
  const names = joinTexts(
    offered.map((key) => etfMethods[key]),
    " / ",
  );
  throw new Refusal(
    "METHOD_NOT_OFFERED",
    t(`${etf.code} 的申赎方式为：${names.zh}。`, `Choose how ${etf.code} is dealt: ${names.en}.`),
    { field: "method", article: etfGuide("4.1.2") },
  );
}

/** Refuses unless the fund takes orders of this type today. Returns today's PCF. */
function requireDealing(etf: Etf, pcf: Pcf | undefined, type: EtfOrderType): Pcf {
  requireRunning(etf);
  const field = "fund";
  if (etf.suspended)
    throw new Refusal("FUND_NOT_OPEN", t(`${etf.code} 已被暂停申赎。`, `${etf.code} is suspended.`), {
      field,
      article: etfGuide("5.3"),
    });
  if (!pcf)
    throw new Refusal("PCF_MISSING", t(`${etf.code} 今日没有申购赎回清单。`, `${etf.code} has no PCF for today.`), {
      field,
    });
  if (!pcf[`${type}Open`])
    throw new Refusal(
      "FUND_NOT_OPEN",
      t(`${etf.code} 今日不开放${etfOrderTypes[type].zh}。`, `Today's PCF of ${etf.code} allows no ${type}.`),
      { field },
    );
  return pcf;
}

function creationUnitsOf(pcf: Pcf, shares: string): number {
  const quantity = toUnits(shares);
  const unit = toUnits(pcf.creationUnit);
  if (quantity % unit === 0n && quantity / unit <= MAX_UNITS) return Number(quantity / unit);
  const shown = withSeparators(pcf.creationUnit);
  throw new Refusal(
    "NOT_WHOLE_UNITS",
    t(
      `须为最小申赎单位 ${shown} 份的整数倍，至多 ${MAX_UNITS} 个单位。`,
      `It must be a multiple of the creation unit, ${shown}, and at most ${MAX_UNITS} units.`,
    ),
    { field: "shares" },
  );
}

/** §4.4.3.1.1, steps 3 to 5: the Shanghai account must have the same holder and the same keeper as the Shenzhen one. */
function shanghaiSideOf(shenzhen: Account, number: string | undefined, findAccount: AccountFinder): Account {
  const blame = { field: "shanghaiAccount", article: etfGuide("4.4.3.1") };
  if (!number)
    throw new Refusal(
      "REQUIRED",
      t("跨市场实物申赎须同时使用上海 A 股账户。", "A cross-market order in kind needs the Shanghai account too."),
      blame,
    );
  const shanghai = findAccount(number, blame.field);
  if (shanghai.market !== "SH")
    throw new Refusal(
      "WRONG_REGISTER",
      t(`${number} 不是上海证券账户。`, `${number} is not a Shanghai account.`),
      blame,
    );
  const difference = holderDifference(shenzhen, shanghai);
  if (difference)
    throw new Refusal(
      "ACCOUNTS_DO_NOT_MATCH",
      t(`沪深账户不属于同一投资者：${difference.zh}。`, `The two accounts are not one holder's: ${difference.en}.`),
      blame,
    );
  if (shanghai.orgId !== shenzhen.orgId)
    throw new Refusal(
      "ACCOUNTS_DO_NOT_MATCH",
      t("沪深账户须由同一机构托管。", "One firm must keep both accounts."),
      blame,
    );
  return shanghai;
}

/**
 * Gold in kind needs an account that is matched with the gold exchange's, and a redemption must be within its quota.
 */
function requireGoldRules(facts: OrderFacts, etf: Etf, account: Account, order: NewEtfOrder): void {
  facts.requireGoldCheck(etf, account);
  if (order.type !== "redemption") return;
  const available = facts.holdings.available({ accountId: account.id, assetId: etf.id }, "settle");
  facts.requireGoldQuota(order, available);
}

function requireOwnShares(holdings: Commitments, { accountId, etfId, mode, shares }: NewEtfOrder): void {
  if (holdings.available({ accountId, assetId: etfId }, redemptionUse(mode)) >= toUnits(shares)) return;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t("该账户可赎回的份额不足。", "The account has fewer shares than that to redeem."),
    { field: "shares" },
  );
}

/**
 * The fund must hold the basket that a redemption takes. The refusal names components, and not the fund's quantities.
 */
function requireFundHolds(holdings: Commitments, order: NewEtfOrder, parcels: Parcel[]): void {
  const lacking = parcels
    .map(({ from, assetId, quantity }) => ({ accountId: from, assetId, quantity }))
    .filter((needed) => holdings.available(needed, "create") < needed.quantity);
  if (lacking.length === 0) return;
  const reason = shortfallReason(order, lacking.slice(0, MOST_SHORTFALLS_NAMED));
  throw new Refusal("BASKET_SHORT", reason, { field: "shares" });
}
