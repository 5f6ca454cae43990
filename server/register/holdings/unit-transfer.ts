import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { accounts, tradingUnits } from "@/db/schema/register";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { datedShares, deliverDated } from "@/server/engine/instruction";
import { pickLots } from "@/server/engine/lots";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import type { Account } from "@/server/register/accounts/accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { requireNotTakenOver } from "@/server/register/reference/securities";
import { holdingSubject, showHolding } from "@/server/register/shown/records";
import { Commitments } from "@/server/settlement/commitments/available";
import { postSurely, withBook } from "@/server/settlement/ledger";
import type { Holding } from "./holding";
import { transferredBefore } from "./holding-doubts";
import { findHolding, holdingFields } from "./holding-finder";

const UNIT_TRANSFER = "custody.unit_transfer";

export const unitTransferFields = form({
  ...holdingFields.shape,
  targetSubAccount: subAccount({ label: t("转入托管单元", "To custody unit") }),
});

const TARGET_FIELD = "targetSubAccount";

/** `targetKeeperId` is undefined if Shenzhen has no such unit. */
type UnitFirms = { participant: Pick<Firm, "id" | "name">; targetKeeperId: number | undefined };

/** Who settles for the account today, and who keeps the unit that is to receive its shares. */
async function firmsOfUnits(
  { tx, today }: DepositoryContext,
  account: Account,
  targetUnit: string,
): Promise<UnitFirms> {
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const { id, name } = directory.byId(units.participantOf(account, today));
  const [target] = await tx
    .select({ orgId: tradingUnits.orgId })
    .from(tradingUnits)
    .where(and(eq(tradingUnits.market, "SZ"), eq(tradingUnits.code, targetUnit)));
  return { participant: { id, name }, targetKeeperId: target?.orgId };
}

function requireAnotherUnit({ subAccount: unit }: Account, targetUnit: string): void {
  if (targetUnit !== unit) return;
  throw new Refusal(
    "UNKNOWN_TRADING_UNIT",
    t(
      `这些份额已在托管单元 ${unit}。请填写转入方的单元。`,
      `These shares are already on the unit ${unit}. Give the unit that is to receive them.`,
    ),
    { field: TARGET_FIELD },
  );
}

type Place = Pick<Account, "orgId" | "subAccount">;

/** The id of the holder's account on another unit, which is opened, or opened again, if need be. */
async function accountOnUnit({ tx, today }: DepositoryContext, account: Account, place: Place): Promise<number> {
  const directory = await loadDirectory(tx);
  const keeper = directory.acting(place.orgId, TARGET_FIELD);
  const { id: _id, ...holder } = account;
  const [opened] = await tx
    .insert(accounts)
    .values({ ...holder, orgId: keeper.id, subAccount: place.subAccount, openedOn: today })
    .onConflictDoUpdate({ target: [accounts.number, accounts.orgId, accounts.subAccount], set: { status: "open" } })
    .returning();
  return present(opened, "the account on that unit").id;
}

async function moveShares(ctx: DepositoryContext, holding: Holding, place: Place): Promise<void> {
  const { account, accountId, assetId, quantity } = holding;
  const source = { accountId, assetId };
  // This locks all the holder's accounts in one order. Locking the target first could deadlock with a manager's ETF order.
  const commitments = await Commitments.load(ctx, [account.number]);
  const to = await accountOnUnit(ctx, account, place);
  commitments.accept([{ ...source, quantity, use: "transfer" }], "quantity");
  await withBook(ctx, [source, { accountId: to, assetId }], (book) => {
    const take = { usableOn: ctx.today, order: "fifo" } as const;
    const { slices, shortBy } = pickLots(book.position(source).lots, quantity, take);
    if (shortBy > 0n) {
      const message = t("其中有尚未交收的份额。", "Some of these have yet to be delivered.");
      throw new Refusal("INSUFFICIENT_SHARES", message, { field: "quantity" });
    }
    // The delivery draws on the lots that were just found, by the same rule.
    postSurely(book, {
      kind: UNIT_TRANSFER,
      reference: `${account.subAccount}>${place.subAccount}`,
      legs: deliverDated({ from: accountId, to, assetId, take, lots: datedShares(slices), origin: "transfer" }),
    });
  });
}

/**
 * 深市转托管 of any security whose rulebook has no transfer of its own. The shares move at once, keep their dates, and
 * are usable from the next day.
 */
export async function transferToUnit(ctx: ActorContext, input: z.output<typeof unitTransferFields>): Promise<void> {
  const { tx, actor, effect } = ctx;
  const targetUnit = input.targetSubAccount;
  const holding = await findHolding(ctx, input, and(eq(accounts.orgId, actor.orgId), eq(accounts.market, "SZ")));
  const { account } = holding;
  effect.about(`${holdingSubject(holding)} → ${targetUnit}`);
  await showHolding(ctx, holding);
  requireSettlementDone(ctx, DAY_END);
  await lockAccountNumbers(tx);
  await requireNotTakenOver(ctx, "move_between_units", holding.assetId);

  const requireUnrestricted = await loadRestrictions(ctx);
  // A firm sees only its own units, and the target may be another's.
  const { participant, targetKeeperId } = await unsafeAsDepository(ctx, (depository) =>
    firmsOfUnits(depository, account, targetUnit),
  );
  requireUnrestricted(participant, "transfer", "account");
  requireAnotherUnit(account, targetUnit);
  if (targetKeeperId === undefined) {
    const message = t("须为另一个深市托管单元。", "It must be another Shenzhen custody unit.");
    throw new Refusal("UNKNOWN_TRADING_UNIT", message, { field: TARGET_FIELD });
  }
  // A firm may not list another's units, so it is not told whose this one is.
  effect.fact(terms.targetKeeper, targetKeeperId === actor.orgId ? actor.orgName : t("其他机构", "Another firm"));
  effect.doubt(await transferredBefore(ctx, holding, UNIT_TRANSFER));

  const place = { orgId: targetKeeperId, subAccount: targetUnit };
  // A firm may write neither accounts nor the ledger.
  await unsafeAsDepository(ctx, (depository) => moveShares(depository, holding, place));
}
