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
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { DAY_END, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { requireNotTakenOver } from "@/server/register/reference/securities";
import { holdingSubject, showHolding } from "@/server/register/shown/records";
import { Claims } from "@/server/settlement/claims";
import { withBook } from "@/server/settlement/ledger";
import { transferredBefore } from "./holding-doubts";
import { findHolding, holdingFields } from "./holding-finder";

const UNIT_TRANSFER = "custody.unit_transfer";

export const unitTransferFields = form({
  ...holdingFields.shape,
  targetSubAccount: subAccount({ label: t("转入托管单元", "To custody unit") }),
});

/** 深市转托管 of any security whose rulebook has no transfer of its own. It moves at once, keeps its dates, and is usable from the next day. */
export async function transferToUnit(ctx: ActorContext, input: z.output<typeof unitTransferFields>): Promise<void> {
  const { tx, actor, today, effect } = ctx;
  const holding = await findHolding(ctx, input, and(eq(accounts.orgId, actor.orgId), eq(accounts.market, "SZ")));
  const { account, accountId, assetId, quantity } = holding;
  effect.about(`${holdingSubject(holding)} → ${input.targetSubAccount}`);
  await showHolding(ctx, holding);
  await unsafeAsDepository(ctx, async (depository) => {
    requireSettlementDone(ctx, DAY_END);
    await lockAccountNumbers(tx);
    await requireNotTakenOver(ctx, "move_between_units", assetId);
    const directory = await loadDirectory(tx);
    (await loadRestrictions(ctx))(
      directory.byId((await loadTradingUnits(tx)).participantOf(account, today)),
      "transfer",
      "account",
    );
    const field = "targetSubAccount";
    if (input.targetSubAccount === account.subAccount) {
      throw new Refusal(
        "UNKNOWN_TRADING_UNIT",
        t(
          `这些份额已在托管单元 ${account.subAccount}。请填写转入方的单元。`,
          `These shares are already on the unit ${account.subAccount}. Give the unit that is to receive them.`,
        ),
        { field },
      );
    }
    const [unit] = await tx
      .select()
      .from(tradingUnits)
      .where(and(eq(tradingUnits.market, "SZ"), eq(tradingUnits.code, input.targetSubAccount)));
    if (!unit)
      throw new Refusal(
        "UNKNOWN_TRADING_UNIT",
        t("须为另一个深市托管单元。", "It must be another Shenzhen custody unit."),
        { field },
      );
    // A firm may not list another's units, so it is not told whose this one is.
    effect.fact(terms.targetKeeper, unit.orgId === actor.orgId ? actor.orgName : t("其他机构", "Another firm"));
    effect.doubt(await transferredBefore(ctx, holding, UNIT_TRANSFER));
    const { id: _id, ...holder } = account;
    const [place] = await tx
      .insert(accounts)
      .values({ ...holder, orgId: directory.acting(unit.orgId, field).id, subAccount: unit.code, openedOn: today })
      .onConflictDoUpdate({ target: [accounts.number, accounts.orgId, accounts.subAccount], set: { status: "open" } })
      .returning();
    const to = present(place, "the account on that unit").id;
    (await Claims.load(ctx, [account.number])).accept([{ accountId, assetId, quantity, use: "transfer" }], "quantity");
    await withBook(
      depository,
      [
        { accountId, assetId },
        { accountId: to, assetId },
      ],
      (book) => {
        const take = { usableOn: today, order: "fifo" } as const;
        const { slices, shortBy } = pickLots(book.position({ accountId, assetId }).lots, quantity, take);
        if (shortBy > 0n)
          throw new Refusal(
            "INSUFFICIENT_SHARES",
            t("其中有尚未交收的份额。", "Some of these have yet to be delivered."),
            { field: "quantity" },
          );
        book.post({
          kind: UNIT_TRANSFER,
          reference: `${account.subAccount}>${unit.code}`,
          legs: deliverDated({ from: accountId, to, assetId, take, lots: datedShares(slices), origin: "transfer" }),
        });
      },
    );
  });
}
