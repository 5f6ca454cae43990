import { and, eq, gt, isNull, ne, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances, entries } from "@/db/schema/ledger";
import { accountLinks, accounts, securities } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { type Market, markets } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { pendingOn } from "@/server/settlement/commitments/pending";
import type { Account } from "./accounts";

// 2024 guide §3.1.1: an open-fund account is Shanghai's or Shenzhen's, and takes in that market's funds only. Its number
// does not say which, so its link or its first use does. The market belongs to the number, wherever that is kept.
// Shares that an account holds already are never checked, so one that has both markets' funds can still use them all.

type Marked = Pick<Account, "kind" | "number" | "fundMarket">;

type Mark = { number: string; market: Market; field: string };

const numbered = (numbers: string[]): SQL | undefined =>
  and(eq(accounts.kind, "open_fund"), anyOf(accounts.number, numbers));

function otherMarket({ number, market, field }: Mark): Refusal {
  const wanted = markets[market];
  const own = markets[market === "SH" ? "SZ" : "SH"];
  return new Refusal(
    "WRONG_REGISTER",
    t(
      `${number} 是${own.zh}开放式基金账户（由其对应关系或首次使用确定）。${wanted.zh}的业务须使用该持有人的${wanted.zh}开放式基金账户。`,
      `${number} is a ${own.en} open-fund account, by its link or its first use. This needs the holder's ${wanted.en} open-fund account.`,
    ),
    { field, article: lofGuide2024("3.1.1") },
  );
}

/** Another firm that keeps the same number may have given it a market since it was read, so this checks again. */
async function storeMarks({ tx }: DepositoryContext, marks: Map<string, Mark>): Promise<void> {
  for (const market of keysOf(markets)) {
    const numbers = [...marks.values()].filter((mark) => mark.market === market).map(({ number }) => number);
    if (numbers.length === 0) continue;
    await tx
      .update(accounts)
      .set({ fundMarket: market })
      .where(and(numbered(numbers), isNull(accounts.fundMarket)));
    const [overtaken] = await tx
      .select({ number: accounts.number })
      .from(accounts)
      .where(and(numbered(numbers), ne(accounts.fundMarket, market)))
      .limit(1);
    const mark = overtaken && marks.get(overtaken.number);
    if (mark) throw otherMarket(mark);
  }
}

/** The markets that one batch of rows gives to open-fund accounts. Any other kind of account passes untouched. */
export class OpenFundMarkets {
  private readonly marks = new Map<string, Mark>();

  /** For shares that are to come in. It refuses an account of the other market, counting the batch's earlier rows. */
  admit(account: Marked, market: Market, field: string): void {
    if (account.kind !== "open_fund") return;
    this.adopt(account, market, field);
    const { number, fundMarket } = account;
    const own = fundMarket ?? this.marks.get(number)?.market;
    if (own !== market) throw otherMarket({ number, market, field });
  }

  /** For a holding that exists already, as in an imported register. It counts as a first use, and is never refused. */
  adopt({ kind, number, fundMarket }: Marked, market: Market, field: string): void {
    if (kind !== "open_fund" || fundMarket !== null || this.marks.has(number)) return;
    this.marks.set(number, { number, market, field });
  }

  async store(ctx: DayContext): Promise<void> {
    if (this.marks.size === 0) return;
    // A firm may not write accounts, and other firms may keep the same numbers.
    await unsafeAsDepository(ctx, (depository) => storeMarks(depository, this.marks));
  }
}

/** `OpenFundMarkets.admit` and `store`, for one account. */
export async function admitToMarket(ctx: DayContext, account: Marked, market: Market, field: string): Promise<void> {
  const batch = new OpenFundMarkets();
  batch.admit(account, market, field);
  await batch.store(ctx);
}

/** Whether an open-fund number holds any fund of this market, wherever it is kept. */
export async function holdsFundsOf({ tx }: DepositoryContext, number: string, market: Market): Promise<boolean> {
  const held = await tx
    .select({ assetId: balances.assetId })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .innerJoin(securities, eq(securities.id, balances.assetId))
    .where(and(numbered([number]), eq(securities.market, market), gt(balances.balance, "0")))
    .limit(1);
  return held.length > 0;
}

async function isInUse(ctx: DepositoryContext, number: string): Promise<boolean> {
  const { tx } = ctx;
  const places = await tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(numbered([number]));
  const accountIds = places.map(({ id }) => id);
  const booked = await tx.select({ id: entries.id }).from(entries).where(anyOf(entries.accountId, accountIds)).limit(1);
  if (booked.length > 0) return true;
  if ((await tx.$count(accountLinks, eq(accountLinks.fundAccount, number))) > 0) return true;
  const pending = await pendingOn(ctx, { accountIds });
  return pending.length > 0;
}

/** After an order is cancelled or a link removed: if nothing else has used the account, it has no market again. */
export async function forgetUnusedMarket(ctx: DayContext, number: string): Promise<void> {
  // The other uses may be other firms'.
  await unsafeAsDepository(ctx, async (depository) => {
    if (await isInUse(depository, number)) return;
    await depository.tx
      .update(accounts)
      .set({ fundMarket: null })
      .where(numbered([number]));
  });
}
