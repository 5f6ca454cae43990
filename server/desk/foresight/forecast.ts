import { and, eq, not, or } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts } from "@/db/schema/register";
import type { AccountKind } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { serialNumber, settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, accountsVisibleTo, findAccount, selectAccounts } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { manifests } from "@/server/rulebooks";
import { loadPositions } from "@/server/settlement/positions";
import { type CashEvent, cashEventsOf, hasMoved, lastAttempts } from "./cash-watch";
import { addCash, lastDayOf, type Rehearse, withRehearsals } from "./rehearsal";

/** More than any day can take, and well within what a balance can hold. */
const PLENTY: Units = 10n ** 17n;
const ITEMS_LISTED = 500;

export const forecastFields = form({
  account: settlementAccount({ pick: "cashAccount", label: t("假设向该账户", "Suppose I pay into") }).optional(),
  amount: valid.money({ label: t("现在划入", "This amount, now") }).optional(),
  tradeNo: serialNumber({
    label: t("假设对该笔大宗成交申报不交收", "Suppose I do not settle the block trade"),
  }).optional(),
  days: valid.integer({ min: 0, max: 5, label: t("预测至 T+", "Up to T+") }).default(5),
});

export type ForecastItem = Pick<CashEvent, "at" | "kind" | "reference" | "outcome"> & { amount: string };

export type ForecastDay = {
  date: IsoDate;
  /** What is due, if every account of the firm is funded. */
  pay: string;
  receive: string;
  /** As things stand. */
  failures: number;
  closing: string;
  /** The least that must arrive, after the earlier days' amounts, and the time by which it must. */
  payIn: string;
  payInBy: Moment | null;
};

export type AccountForecast = {
  account: string;
  name: string;
  kind: AccountKind;
  balance: string;
  days: ForecastDay[];
  items: ForecastItem[];
  itemCount: number;
};
export type Forecast = { now: Moment; accounts: AccountForecast[] };

const isCashFailure = ({ outcome }: CashEvent): boolean => outcome === "short" || outcome === "overdrawn";
const totalOf = (events: CashEvent[]): Units => sumUnits(events.map(({ amount }) => amount));

/** Some steps drop a payment that they cannot cover without trying it, so it shows only in the run that had the cash. */
function droppedPayments(funded: CashEvent[], standing: CashEvent[]): CashEvent[] {
  const keyOf = ({ kind, reference }: CashEvent): string => `${kind} ${reference}`;
  const seen = groupBy(standing, keyOf);
  return [...groupBy(funded.filter(hasMoved), keyOf)].flatMap(([key, due]): CashEvent[] => {
    const tried = seen.get(key) ?? [];
    const amount = totalOf(due) - totalOf(tried);
    return amount < 0n && totalOf(due) < 0n && tried.every(({ outcome }) => outcome === "settled")
      ? [{ ...due[0], amount, outcome: "short" }]
      : [];
  });
}

/**
 * What must be paid in comes from the funded run: each time the balance falls further below zero than before, the
 * difference must have arrived by then. A low of -100 on Monday and -150 on Tuesday asks for 100, then 50.
 */
function describeAccount(
  { number, name, kind }: Account,
  { now, dates, balance }: { now: Moment; dates: IsoDate[]; balance: Units },
  funded: CashEvent[],
  standing: CashEvent[],
): AccountForecast {
  const events = [...standing, ...droppedPayments(funded, standing)].sort((left, right) =>
    left.at.localeCompare(right.at),
  );
  let closing = balance;
  let needed = 0n;
  const days = dates.map((date, index): ForecastDay => {
    const isOfDay = ({ at }: CashEvent): boolean => dateOf(at) === date || (index === 0 && dateOf(at) < date);
    const due = funded.filter(isOfDay).filter(hasMoved);
    const asThingsStand = events.filter(isOfDay);
    const before = needed;
    let payInBy: Moment | null = null;
    for (const { at, lowest } of [{ at: now, lowest: balance }, ...due]) {
      if (lowest === undefined || -lowest <= needed) continue;
      needed = -lowest;
      payInBy ??= at;
    }
    closing += totalOf(asThingsStand.filter(hasMoved));
    return {
      date,
      pay: fromUnits(-totalOf(due.filter(({ amount }) => amount < 0n))),
      receive: fromUnits(totalOf(due.filter(({ amount }) => amount > 0n))),
      failures: asThingsStand.filter(isCashFailure).length,
      closing: fromUnits(closing),
      payIn: fromUnits(needed - before),
      payInBy,
    };
  });
  // If there are too many to list, only the failures and overdrafts are listed.
  const listed =
    events.length > ITEMS_LISTED
      ? events.filter(({ outcome }) => outcome !== "settled").slice(0, ITEMS_LISTED)
      : events;
  const items = listed.map(({ at, kind: business, reference, outcome, amount }) => ({
    at,
    kind: business,
    reference,
    outcome,
    amount: fromUnits(amount),
  }));
  return { account: number, name, kind, balance: fromUnits(balance), days, items, itemCount: events.length };
}

type Payment = { id: number; amount: Units };

async function supposedPayment(
  ctx: ActorContext,
  { account, amount }: z.output<typeof forecastFields>,
): Promise<Payment | undefined> {
  if (!amount) return undefined;
  if (!account)
    throw new Refusal("REQUIRED", t("请选择划入的账户。", "Choose the account to pay into."), { field: "account" });
  const { id } = await findAccount(ctx.tx, account, and(isCashAccount, accountsVisibleTo(ctx.actor)));
  return { id, amount: toUnits(amount) };
}

type Scenario = {
  lastDay: IsoDate;
  /** Every account of the firm, for cash or for securities. */
  ownIds: Set<number>;
  ownCashIds: number[];
  payment: Payment | undefined;
  /** A block trade that the firm supposes it does not settle. */
  tradeNo: string | undefined;
  startsOverdrawn: boolean;
};

/** One run, with `credit` added to each of the firm's cash accounts. Its low points are given without that credit. */
function play(ctx: PrivilegedActorContext, once: Rehearse, scenario: Scenario, credit: Units): Promise<CashEvent[]> {
  const { lastDay, ownIds, ownCashIds, payment, tradeNo } = scenario;
  const isOwnCash = anyOf(accounts.id, ownCashIds);
  return once(async (runThrough) => {
    for (const manifest of manifests) await manifest.assumeOthersPerform?.(ctx);
    if (tradeNo) {
      for (const manifest of manifests) await manifest.supposeNotSettled?.(ctx, tradeNo);
    }
    if (payment) await addCash(ctx, eq(accounts.id, payment.id), payment.amount);
    await addCash(ctx, not(isOwnCash), PLENTY);
    await addCash(ctx, isOwnCash, credit);
    const events: CashEvent[][] = [];
    await runThrough(lastDay, {
      performs: (accountId) => !ownIds.has(accountId),
      watch: (book, at) => events.push(cashEventsOf(book, at, (accountId) => ownIds.has(accountId))),
    });
    return lastAttempts(events.flat()).map((event) => ({
      ...event,
      lowest: event.lowest === undefined ? undefined : event.lowest - credit,
    }));
  });
}

/**
 * The events on the firm's own accounts in two runs: `funded`, in which it has all the cash that it needs, and
 * `standing`, in which it has what it has now. If its own cash is enough, the first run serves for both.
 */
function rehearseOwnCash(
  ctx: PrivilegedActorContext,
  scenario: Scenario,
): Promise<{ funded: CashEvent[]; standing: CashEvent[] }> {
  return withRehearsals(ctx, async (once) => {
    const funded = await play(ctx, once, scenario, PLENTY);
    const isCovered = !scenario.startsOverdrawn && funded.every(({ lowest = 0n }) => lowest >= 0n);
    const standing = isCovered ? funded : await play(ctx, once, scenario, 0n);
    return { funded, standing };
  });
}

/** Other firms are supposed to have all that they need, so that the forecast reveals nothing of their balances. */
export async function forecastCash(ctx: ActorContext, input: z.output<typeof forecastFields>): Promise<Forecast> {
  const { tx, actor, now } = ctx;
  const isOwn = or(eq(accounts.orgId, actor.orgId), eq(accounts.investorOrgId, actor.orgId));
  const own = await selectAccounts(tx, and(isCashAccount, isOwn, eq(accounts.status, "open")));
  own.sort((left, right) => left.id - right.id);
  const payment = await supposedPayment(ctx, input);
  if (own.length === 0) return { now, accounts: [] };

  const everyOwn = await tx.select({ id: accounts.id }).from(accounts).where(isOwn);
  const positions = await loadPositions(
    tx,
    own.map(({ id }) => ({ accountId: id, assetId: CASH })),
  );
  const balanceOf = (id: number): Units =>
    (positions.get(positionId({ accountId: id, assetId: CASH }))?.balance ?? 0n) +
    (payment?.id === id ? payment.amount : 0n);
  const dates = Array.from({ length: input.days + 1 }, (_, day) => lastDayOf(ctx, day));

  const scenario: Scenario = {
    lastDay: lastDayOf(ctx, input.days),
    ownIds: new Set(everyOwn.map(({ id }) => id)),
    ownCashIds: own.map(({ id }) => id),
    payment,
    tradeNo: input.tradeNo,
    startsOverdrawn: own.some(({ id }) => balanceOf(id) < 0n),
  };
  // The steps settle every firm's business, so they need the privilege. Only this firm's events come back.
  const runs = await unsafeAsDepository(ctx, (depository) => rehearseOwnCash(depository, scenario));
  const funded = groupBy(runs.funded, ({ accountId }) => accountId);
  const standing = groupBy(runs.standing, ({ accountId }) => accountId);
  return {
    now,
    accounts: own.map((account) =>
      describeAccount(
        account,
        { now, dates, balance: balanceOf(account.id) },
        funded.get(account.id) ?? [],
        standing.get(account.id) ?? [],
      ),
    ),
  };
}
