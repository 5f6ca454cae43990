import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { present, Refusal } from "@/lib/refusal";
import type { TransferKind } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { isWhole, toUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { statusOn } from "@/server/rulebooks/lof/dealing/rules";
import { type Fund, requireNotConverting } from "@/server/rulebooks/lof/funds/funds";
import { gatesOn } from "@/server/rulebooks/lof/funds/status";
import { requireNotSuspended } from "@/server/rulebooks/lof/funds/suspension";
import type { Commitment } from "@/server/settlement/commitments/record";

export const isRestructuring = (kind: TransferKind): kind is "split" | "merge" => kind === "split" || kind === "merge";

/** Between an exchange's register and the off-exchange one. */
export const crossesSystems = (kind: TransferKind): boolean => kind === "to_off_exchange" || kind === "to_on_exchange";

export const movesCollateral = (kind: TransferKind): boolean => kind === "to_collateral" || kind === "from_collateral";

const SPLIT_MULTIPLE = toUnits("100");
const SPLIT_MINIMUM = toUnits("50000");

/**
 * What a split or a merge takes from the account, and then what it gives. With an `aPercent` of 40, a split of 100 parent
 * shares gives 40 A shares and 60 B shares, and a merge does the reverse.
 */
export function restructuringCommitments(
  fund: Fund,
  kind: "split" | "merge",
  accountId: number,
  parents: Units,
): Commitment[] {
  const aShares = (parents * BigInt(present(fund.aPercent, "a structured fund"))) / 100n;
  const parent = { accountId, assetId: fund.id, quantity: parents };
  const aShare = { accountId, assetId: present(fund.aShareId, "an A share"), quantity: aShares };
  const bShare = { accountId, assetId: present(fund.bShareId, "a B share"), quantity: parents - aShares };
  if (kind === "split")
    return [
      { ...parent, use: kind },
      { ...aShare, origin: kind },
      { ...bShare, origin: kind },
    ];
  return [
    { ...aShare, use: kind },
    { ...bShare, use: kind },
    { ...parent, origin: kind },
  ];
}

export function commitmentsOf(fund: Fund, kind: TransferKind, accountId: number, quantity: Units): Commitment[] {
  if (isRestructuring(kind)) return restructuringCommitments(fund, kind, accountId, quantity);
  return [{ accountId, assetId: fund.id, quantity, use: "transfer" }];
}

/** 2019 guide, chapter 6 */
function requireRestructurable({ today }: DayContext, fund: Fund, account: Account, quantity: Units): void {
  const name = fundLabel(fund);
  const article = lofGuide2019(6);
  if (fund.aPercent === null)
    throw new Refusal(
      "NOT_STRUCTURED",
      t(`${name.zh}不是分级基金的母基金。`, `${name.en} is not the parent of a structured fund.`),
      { field: "fund", article },
    );
  const status = statusOn(fund, today);
  if (status === "stopped" || status === "offering" || status === "terminated") {
    throw new Refusal("FUND_NOT_OPEN", t(`${name.zh}今日不在开放期。`, `${name.en} is not open today.`), {
      field: "fund",
      article,
    });
  }
  if (!account.suitsStructuredFunds) {
    throw new Refusal(
      "NOT_SUITABLE",
      t(
        `账户 ${account.number} 未登记为符合分级基金适当性要求。`,
        `${account.number} is not marked as suitable for structured funds.`,
      ),
      { field: "account", article },
    );
  }
  if (quantity % SPLIT_MULTIPLE !== 0n || quantity < SPLIT_MINIMUM) {
    throw new Refusal(
      "BELOW_MINIMUM",
      t(
        "须为 100 份的整数倍，且不低于 50,000 份。",
        "It must be a multiple of 100, and at least 50,000 parent shares.",
      ),
      { field: "shares", article },
    );
  }
}

/**
 * §7.1.3: the fund's status for the day says whether it takes transfers. A Shenzhen transfer to off-exchange ignores the
 * status, and stops only on the manager's application.
 */
function requireTransfersOpen({ today }: DayContext, fund: Fund, kind: TransferKind): void {
  const closed =
    fund.market === "SZ" && kind === "to_off_exchange"
      ? fund.outboundStoppedFrom !== null && fund.outboundStoppedFrom <= today
      : !gatesOn(fund, today).transfersOpen;
  if (!closed) return;
  const name = fundLabel(fund);
  throw new Refusal(
    "TRANSFERS_SUSPENDED",
    t(`${name.zh}今日暂停此类转托管。`, `${name.en} takes no such transfer today.`),
    { field: "fund", article: lofGuide2024("7.1.3") },
  );
}

/** §7.1.4 */
function requireNoDividend({ today, calendar }: DayContext, fund: Fund): void {
  const recordDate = fund.recordDates.find((date) => today <= date && calendar.addTradingDays(date, -2) <= today);
  if (!recordDate) return;
  throw new Refusal(
    "DIVIDEND_BLACKOUT",
    t(
      `权益登记日为 ${recordDate}，此前两个交易日至当日不办理跨系统转托管。`,
      `The record date is ${recordDate}. There is no cross-system transfer from two trading days before it.`,
    ),
    { field: "fund", article: lofGuide2024("7.1.4") },
  );
}

/** Every rule that needs no balance and no other account. Returns the shares. */
export function checkTransfer(
  ctx: DayContext,
  fund: Fund,
  account: Account,
  { kind, shares }: { kind: TransferKind; shares: string },
): Units {
  const quantity = toUnits(shares);
  if (kind !== "within_ta" && !isWhole(quantity))
    throw new Refusal("NOT_WHOLE", t("份额须为整数。", "It must be in whole shares."), {
      field: "shares",
      article: lofGuide2024("7.2.1"),
    });
  requireNotSuspended(fund, "TRANSFERS_SUSPENDED");
  requireNotConverting(fund, ctx.today);
  if (isRestructuring(kind)) requireRestructurable(ctx, fund, account, quantity);
  if (crossesSystems(kind) || kind === "within_ta") requireTransfersOpen(ctx, fund, kind);
  if (crossesSystems(kind)) requireNoDividend(ctx, fund);
  // This refuses if the calendar does not reach T+2. Otherwise the day's end would find that out, too late to refuse.
  ctx.calendar.addTradingDays(ctx.today, 2);
  return quantity;
}
