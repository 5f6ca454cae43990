import { eq, sql } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { accounts, securities } from "@/db/schema/register";
import { indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import type { Shortfall } from "@/server/engine/instruction";
import { sharesText } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { Commitments } from "./available";
import { openCommitments } from "./record";

const REFERENCES_NAMED = 5;

async function restsOnIt(ctx: DepositoryContext, { accountId, assetId, shortBy }: Shortfall): Promise<Refusal> {
  const [found] = await ctx.tx
    .select({ account: accounts.number, security: securities.code })
    .from(accounts)
    .innerJoin(securities, eq(securities.id, assetId))
    .where(eq(accounts.id, accountId));
  const { account, security } = present(found, "a holding");
  const takers = await ctx.tx.execute<{ reference: string }>(sql`
    select distinct reference from ${openCommitments(ctx)} as commitment
    where account_id = ${accountId} and asset_id = ${assetId} and origin is null
    order by 1 limit ${REFERENCES_NAMED}`);
  const references = takers.map(({ reference }) => reference).join(", ");
  const shares = sharesText(shortBy);
  return new Refusal(
    "BUSINESS_PENDING",
    t(
      `账户 ${account} 的 ${security} 已被后续申报或成交使用（${references}），撤销后将缺 ${shares} 份。请先撤销后续业务，或待其了结后办理。`,
      `Later orders or trades rest on it (${references}): without it, ${account} would be short of ${shares} shares of ${security}. Undo those first, or wait until they have settled.`,
    ),
  );
}

/**
 * Runs `undo`, which takes back shares that these accounts had or were to get, and refuses if any order rested on them.
 * Say a client buys 100 shares and redeems them the same day: removing the purchase would leave the redemption short.
 * A holding that was short already, as after a court's freeze, is refused only if it becomes shorter.
 * The refusal names the account and its orders, so the caller must be the operator or the accounts' keeper.
 */
export async function undoUnlessReliedOn<T>(ctx: DayContext, numbers: string[], undo: () => Promise<T>): Promise<T> {
  const before = indexBy((await Commitments.load(ctx, numbers)).shortfalls(), positionId);
  const result = await undo();
  const after = (await Commitments.load(ctx, numbers)).shortfalls();
  const worsened = after.find((shortfall) => shortfall.shortBy > (before.get(positionId(shortfall))?.shortBy ?? 0n));
  if (worsened) throw await unsafeAsDepository(ctx, (depository) => restsOnIt(depository, worsened));
  return result;
}
