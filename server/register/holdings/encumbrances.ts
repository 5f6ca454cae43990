import { and, eq, type SQL } from "drizzle-orm";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { accounts, encumbranceChanges, encumbrances, securities } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { type EncumbranceKind, encumbranceKinds } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import type { HoldKind } from "@/lib/lots";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, type Text, t } from "@/lib/text";
import type { Book } from "@/server/engine/book";
import type { PositionKey } from "@/server/engine/instruction";
import { type HoldKey, heldQuantity, type LotRule, pickLots } from "@/server/engine/lots";
import { fromUnits, sharesText, sumUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { accountAndName, showHold, showHolding } from "@/server/register/shown/records";
import { withBook } from "@/server/settlement/ledger";
import type { Holding } from "./holding";
import { documentEnteredBefore, releasedBefore } from "./holding-doubts";
import { sharesIn } from "./holding-finder";

export const holdsArticle = lofGuide2024("9.3");

/** A hold's number starts with the initials of 质押, 冻结 or 限售. */
const PREFIXES: Record<EncumbranceKind, string> = { pledge: "ZY", judicial_freeze: "DJ", restriction: "XS" };

/** `reference` is the encumbrance's number, and `quantity` is negative for a release. */
export type HoldChange = { reference: string; quantity: Units };

export async function recordHoldChanges({ tx, now }: DepositoryContext, changes: HoldChange[]): Promise<void> {
  if (changes.length === 0) return;
  const known = await tx
    .select()
    .from(encumbrances)
    .where(
      anyOf(
        encumbrances.number,
        changes.map(({ reference }) => reference),
      ),
    );
  const byNumber = indexBy(known, ({ number }) => number);
  const rows = changes.map(({ reference, quantity }) => {
    const { id: encumbranceId, accountId, assetId } = present(byNumber.get(reference), "a hold's record");
    return { encumbranceId, accountId, assetId, reference, quantity: fromUnits(quantity), at: now };
  });
  await copyRows(tx, encumbranceChanges, rows);
}

/** For business that takes even held shares: lifts holds until the quantity is free, and a court's freeze last. */
export const freeUp = (book: Book, key: PositionKey, quantity: Units): HoldChange[] =>
  makeRoom(book, key, quantity, ["yielding_lock", "restriction", "pledge", "judicial_freeze"]);

/**
 * Lifts holds of these kinds, in this order, until the quantity is free. Returns the changes for `recordHoldChanges`.
 * A yielding lock is a settlement's and not an encumbrance, so it has none.
 */
function makeRoom(book: Book, key: PositionKey, quantity: Units, kinds: HoldKind[]): HoldChange[] {
  const { lots } = book.position(key);
  let { shortBy } = pickLots(lots, quantity, { usableOn: book.date, order: "fifo", use: "encumber" });
  const holds = lots.flatMap((lot) => lot.holds);
  const inOrder = kinds.flatMap((kind) => holds.filter((hold) => hold.kind === kind));
  const changes: HoldChange[] = [];
  for (const hold of inOrder) {
    const lifted = book.release(key, hold, shortBy);
    shortBy -= lifted;
    if (lifted > 0n && hold.kind !== "yielding_lock") changes.push({ reference: hold.reference, quantity: -lifted });
  }
  return changes;
}

type Encumbering = { kind: EncumbranceKind; beneficiary: string; documentNo: string };

/** Places a hold: in Shenzhen on the newest lots first, and in Shanghai or an open-fund account on the oldest. */
export async function encumber(
  ctx: DepositoryContext,
  holding: Holding,
  record: Encumbering,
): Promise<Reply & { holdNo: string }> {
  const { account, accountId, assetId, quantity } = holding;
  const { kind } = record;
  await showHolding(ctx, holding);
  ctx.effect.doubt(await documentEnteredBefore(ctx, holding, record));
  const nextId = await reserveIds(ctx.tx, encumbrances, 1);
  const id = nextId();
  const holdNo = `${PREFIXES[kind]}${ctx.today.replaceAll("-", "")}${String(id).padStart(5, "0")}`;
  const rule: LotRule = { usableOn: ctx.today, order: account.market === "SZ" ? "lifo" : "fifo", use: "encumber" };
  const { shortBy } = await withBook(ctx, [holding], (book) => {
    if (kind === "judicial_freeze") makeRoom(book, holding, quantity, ["yielding_lock"]);
    return book.hold(holding, { kind, reference: holdNo, quantity }, rule);
  });
  if (shortBy > 0n) {
    const free = sharesText(quantity - shortBy);
    throw new Refusal(
      "INSUFFICIENT_SHARES",
      t(`未被锁定、质押或冻结的数量只有 ${free}。`, `Only ${free} are free of locks, pledges and freezes.`),
      { field: "quantity", article: holdsArticle },
    );
  }
  await ctx.tx.insert(encumbrances).values({ ...record, id, number: holdNo, accountId, assetId });
  await recordHoldChanges(ctx, [{ reference: holdNo, quantity }]);
  const name = encumbranceKinds[kind];
  return {
    holdNo,
    message: t(
      `${name.zh} ${holdNo}：账户 ${account.number} 的 ${sharesText(quantity)} 份已登记（${holding.securityCode}）。`,
      `${name.en} ${holdNo} holds ${sharesText(quantity)} in ${account.number} (${holding.securityCode}).`,
    ),
  };
}

/** Some or all of the shares under one hold. */
type HeldShares = Holding & { held: HoldKey };

/** The subject of a command that lifts or enforces a hold. */
export const holdSubject = ({ held, account }: HeldShares): string => `${held.reference} · ${accountAndName(account)}`;

/** Finds what is to be taken off a hold, and puts it into the effect. Without a quantity, all that it still holds. */
export async function findEncumbrance(
  ctx: DepositoryContext,
  kind: EncumbranceKind,
  input: { holdNo: string; quantity?: string },
  scope?: SQL,
): Promise<HeldShares> {
  const [found] = await ctx.tx
    .select({ record: encumbrances, account: accounts, securityCode: securities.code })
    .from(encumbrances)
    .innerJoin(securities, eq(securities.id, encumbrances.assetId))
    .innerJoin(accounts, eq(accounts.id, encumbrances.accountId))
    .where(and(eq(encumbrances.number, input.holdNo), eq(encumbrances.kind, kind), scope));
  const name = encumbranceKinds[kind];
  if (!found)
    throw new Refusal(
      "NOT_FOUND",
      t(`找不到${name.zh} ${input.holdNo}。`, `${name.en} ${input.holdNo} was not found.`),
      { field: "holdNo" },
    );

  const account = found.account as Account;
  const key = { accountId: account.id, assetId: found.record.assetId };
  const held = { kind, reference: input.holdNo };
  const stillHeld = await withBook(ctx, [key], (book) =>
    sumUnits(book.position(key).lots.map((lot) => heldQuantity(lot, held))),
  );
  const quantity = input.quantity ? sharesIn(account, input.quantity) : stillHeld;
  if (quantity > 0n && quantity <= stillHeld) {
    const taken = { ...key, account, securityCode: found.securityCode, held, quantity };
    await showHolding(ctx, taken);
    showHold(ctx, found.record, { taken: quantity, left: stillHeld - quantity });
    if (input.quantity) ctx.effect.doubt(await releasedBefore(ctx, taken, input.holdNo));
    return taken;
  }
  throw new Refusal(
    "OUT_OF_RANGE",
    stillHeld === 0n
      ? t(`${input.holdNo} 已全部解除或处置。`, `${input.holdNo} has ended: all of it is released or disposed of.`)
      : t(
          `${input.holdNo} 项下只剩 ${sharesText(stillHeld)} 份。`,
          `${input.holdNo} holds only ${sharesText(stillHeld)}.`,
        ),
    { field: "quantity" },
  );
}

export async function releaseEncumbrance(ctx: DepositoryContext, shares: HeldShares): Promise<Text> {
  const { held, quantity, account, securityCode } = shares;
  await withBook(ctx, [shares], (book) => book.release(shares, held, quantity));
  await recordHoldChanges(ctx, [{ reference: held.reference, quantity: -quantity }]);
  return t(
    `${held.reference} 已解除 ${sharesText(quantity)} 份（账户 ${account.number}，证券 ${securityCode}）。`,
    `${sharesText(quantity)} of ${held.reference} are released (${securityCode} in ${account.number}).`,
  );
}

export const releaseFields = form({
  holdNo: serialNumber(),
  quantity: valid.shares({ hint: t("不填则为全部", "All of it, if left empty") }).optional(),
});
