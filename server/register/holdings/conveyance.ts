import { eq } from "drizzle-orm";
import type { z } from "zod";
import { securities } from "@/db/schema/register";
import { present, Refusal } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import { type Text, t } from "@/lib/text";
import { datedShares, deliver, deliverDated } from "@/server/engine/instruction";
import { type HoldKey, pickLots } from "@/server/engine/lots";
import { sharesText } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { admitToMarket } from "@/server/register/accounts/open-fund-markets";
import { postSurely, withBook } from "@/server/settlement/ledger";
import { tellKeeperAndInvestor } from "./account-news";
import type { Holding } from "./holding";
import { findInvestorAccount, type targetFields } from "./holding-finder";

/** The account to which a holding is to be conveyed. It may be another firm's. */
export async function findReceiver(
  ctx: DepositoryContext,
  { account }: Holding,
  to: z.output<typeof targetFields>,
): Promise<Account> {
  const field = "targetAccount";
  if (to.targetAccount === account.number) {
    throw new Refusal(
      "WRONG_REGISTER",
      t(
        `过出方和过入方都是 ${account.number}。请填写过入方的账号。`,
        `The shares would move from ${account.number} to itself. Give the receiver's account.`,
      ),
      { field },
    );
  }
  const place = { account: to.targetAccount, keeper: to.targetKeeper, subAccount: to.targetSubAccount };
  const target = await findInvestorAccount(ctx, place, field);
  if (target.market === account.market) return target;
  throw new Refusal(
    "WRONG_REGISTER",
    t("过入方须是同一登记系统中的另一账户。", "The receiver must be another account in the same register."),
    { field },
  );
}

/** With `held`, the shares come from under that hold, and otherwise from the free ones. */
type Conveyance = { target: Account; kind: EntryKind; reference: string; held?: HoldKey };

async function someRulebookKeepsDates(ctx: DepositoryContext, assetId: number): Promise<boolean> {
  for (const { keepsLotDates } of ctx.rulebooks) {
    if (await keepsLotDates?.(ctx, assetId)) return true;
  }
  return false;
}

/**
 * Moves shares to another holder in the same register, oldest lots first (2024 guide §9.2). They arrive dated today,
 * unless they are off-exchange and their security's rulebook says that they keep their dates.
 */
export async function convey(
  ctx: DepositoryContext,
  from: Holding,
  { target, kind, reference, held }: Conveyance,
): Promise<Text> {
  const { account, assetId, quantity } = from;
  const [security] = await ctx.tx
    .select({ market: securities.market })
    .from(securities)
    .where(eq(securities.id, assetId));
  await admitToMarket(ctx, target, present(security, "a holding's security").market, "targetAccount");
  const keepsDates = account.market === null && (await someRulebookKeepsDates(ctx, assetId));

  const move = {
    from: account.id,
    to: target.id,
    assetId,
    take: { usableOn: ctx.today, order: "fifo", held } as const,
  };
  await withBook(ctx, [from, { accountId: target.id, assetId }], (book) => {
    const picked = pickLots(book.position(from).lots, quantity, move.take);
    if (picked.shortBy > 0n) {
      const free = sharesText(quantity - picked.shortBy);
      throw new Refusal(
        "INSUFFICIENT_SHARES",
        t(`已登记且可过户的数量只有 ${free}。`, `Only ${free} are registered and free to transfer.`),
        { field: "quantity" },
      );
    }
    const legs = keepsDates
      ? deliverDated({ ...move, origin: "allotment", lots: datedShares(picked.slices) })
      : deliver({ ...move, quantity, lot: { origin: "allotment", registeredOn: ctx.today } });
    // The delivery draws on the lots that were just found, by the same rule.
    postSurely(book, { kind, reference, legs });
  });
  const received = t(
    `账户 ${target.number} 过入 ${sharesText(quantity)} 份（${reference}）。`,
    `${target.number} received ${sharesText(quantity)} (${reference}).`,
  );
  await tellKeeperAndInvestor(ctx, target, { message: received, tab: "movements" });
  return t(
    `${sharesText(quantity)} 份已由 ${account.number} 过户至 ${target.number}（${from.securityCode}）。`,
    `${sharesText(quantity)} moved from ${account.number} to ${target.number} (${from.securityCode}).`,
  );
}
