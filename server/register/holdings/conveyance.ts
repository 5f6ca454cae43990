import type { z } from "zod";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import { type Text, t } from "@/lib/text";
import { datedShares, deliver, deliverDated } from "@/server/engine/instruction";
import { type HoldKey, pickLots } from "@/server/engine/lots";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { withBook } from "@/server/settlement/ledger";
import { type Holding, sharesText } from "./holding";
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

type Conveyance = { target: Account; kind: EntryKind; reference: string; held?: HoldKey };

/** §9.2: oldest first, within one register. What is received takes today's date, unless a fund in the TA is set otherwise. */
export async function convey(
  ctx: DepositoryContext,
  from: Holding,
  { target, kind, reference, held }: Conveyance,
): Promise<Text> {
  const { account, assetId, quantity } = from;
  let keepsDates = false;
  for (const { keepsLotDates } of account.market ? [] : ctx.rulebooks)
    keepsDates ||= (await keepsLotDates?.(ctx, assetId)) ?? false;

  const move = {
    from: account.id,
    to: target.id,
    assetId,
    take: { usableOn: ctx.today, order: "fifo", held } as const,
  };
  await withBook(ctx, [from, { accountId: target.id, assetId }], (book) => {
    const picked = pickLots(book.position(from).lots, quantity, move.take);
    const legs = keepsDates
      ? deliverDated({
          ...move,
          origin: "allotment",
          lots: datedShares(picked.slices),
        })
      : deliver({ ...move, quantity, lot: { origin: "allotment", registeredOn: ctx.today } });
    if (picked.shortBy === 0n && book.post({ kind, reference, legs }).settled) return;
    const free = sharesText(quantity - picked.shortBy);
    throw new Refusal(
      "INSUFFICIENT_SHARES",
      t(`已登记且可过户的数量只有 ${free}。`, `Only ${free} are registered and free to transfer.`),
      { field: "quantity" },
    );
  });
  const received = t(
    `账户 ${target.number} 过入 ${sharesText(quantity)} 份（${reference}）。`,
    `${target.number} received ${sharesText(quantity)} (${reference}).`,
  );
  await notify(ctx, [{ orgId: target.orgId, message: received, page: linkTo("holdings", { tab: "movements" }) }]);
  return t(
    `${sharesText(quantity)} 份已由 ${account.number} 过户至 ${target.number}（${from.securityCode}）。`,
    `${sharesText(quantity)} moved from ${account.number} to ${target.number} (${from.securityCode}).`,
  );
}
