import { and, eq, isNotNull, lte, type SQL, sql } from "drizzle-orm";
import { copyEach } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { type CorporateActionStatus, corporateActionKinds } from "@/lib/corporate-action-choices";
import { t } from "@/lib/text";
import { allotByLargestRemainder, apportion } from "@/server/engine/allotment";
import { CASH, deliver, type Instruction, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { fromUnits, ONE_SHARE, sumUnits, timesHalfUp, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { BeneficialPart } from "@/server/platform/context/hooks";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import { undelivered } from "@/server/settlement/commitments/record";
import { postAll } from "@/server/settlement/ledger";
import { type CorporateAction, type NamedAction, referenceOf, selectActions } from "./announcements";
import { seededDraw } from "./draw";
import { isRegisterEntitlement } from "./entitlement";
import { actionLifecycle } from "./lifecycle";
import { entitlementsPage, firmsEntitled, tellInvestors } from "./notices";
import { reportOversold } from "./oversold";

export const ONE_FEN: Units = 1n;

type NewEntitlement = typeof entitlements.$inferInsert;
type Holder = Pick<Account, "id" | "orgId" | "number" | "subAccount" | "dedicatedTo">;
type Holding = { account: Holder; shares: Units };

/**
 * Shares earn for their buyer from the day of the trade, even if they are delivered later. So a holder's shares are its
 * balance, less what it has sold and not delivered, plus what the rulebooks say that it is owed.
 * They are negative for a seller in default that holds less than it has still to deliver.
 */
async function holdersOf(ctx: DepositoryContext, { securityId }: CorporateAction): Promise<Holding[]> {
  const kept = sql`select ${balances.accountId}, ${balances.balance} - ${undelivered(ctx, balances)}
    from ${balances} where ${balances.assetId} = ${securityId}`;
  const owed = ctx.rulebooks.flatMap(({ sharesOwed }) => sharesOwed?.(securityId) ?? []);
  const held = sql`(select holder, sum(quantity) as shares
    from (${sql.join([kept, ...owed], sql` union all `)}) as parts (holder, quantity)
    group by holder having sum(quantity) <> 0) as held`;
  const rows = await ctx.tx
    .select({
      id: accounts.id,
      orgId: sql<number>`${accounts.orgId}`,
      number: accounts.number,
      subAccount: accounts.subAccount,
      dedicatedTo: accounts.dedicatedTo,
      shares: sql<string>`held.shares`,
    })
    .from(accounts)
    .innerJoin(held, sql`held.holder = ${accounts.id}`)
    .where(isNotNull(accounts.orgId))
    .orderBy(accounts.id);
  return rows.map(({ shares, ...account }) => ({ account, shares: toUnits(shares) }));
}

/** Cash is rounded half-up for each account. Shares and rights are whole, by largest remainder. */
function amountsOf({ id, assetId, perShare }: CorporateAction, holders: Holding[]): Map<number, Units> {
  if (assetId === CASH)
    return new Map(holders.map(({ account, shares }) => [account.id, timesHalfUp(shares, perShare)]));
  return allotByLargestRemainder(
    holders.map(({ account, shares }) => ({ id: account.id, quantity: shares })),
    perShare,
    seededDraw(String(id)),
  );
}

export const placeOf = ({
  id,
  orgId,
  number,
  subAccount,
}: Holder): Pick<NewEntitlement, "accountId" | "orgId" | "account" | "subAccount"> => ({
  accountId: id,
  orgId,
  account: number,
  subAccount,
});

/** `passes` move new shares from a dedicated account on to their owners. */
type Recorded = { rows: NewEntitlement[]; passes: Instruction[] };

/**
 * Divides what a dedicated account earns among those for whom it holds the shares, with nothing lost to rounding.
 * A part is either passed on to its owner or retained in the account. New shares that are passed on move at once.
 */
async function shareOut(
  ctx: DepositoryContext,
  action: NamedAction,
  holder: Holding,
  amount: Units,
  parts: BeneficialPart[],
): Promise<Recorded> {
  const accountOf = await loadAccountsById(
    ctx.tx,
    parts.map(({ accountId }) => accountId),
  );
  const amounts = apportion(
    amount,
    parts.map(({ quantity }) => quantity),
    action.assetId === CASH ? ONE_FEN : ONE_SHARE,
  );
  const shared = parts
    .map((part, index) => ({ ...part, amount: amounts[index] ?? 0n }))
    .filter((part) => action.assetId === CASH || part.amount > 0n);
  const passes: Instruction[] = [];
  for (const part of shared) {
    if (!part.passedAs || action.assetId === CASH) continue;
    const legs = deliver({
      from: holder.account.id,
      to: part.accountId,
      assetId: action.assetId,
      quantity: part.amount,
      lot: { origin: "allotment", registeredOn: ctx.today },
      take: { usableOn: ctx.today, order: "lifo" },
    });
    passes.push({ kind: part.passedAs, reference: part.reference, legs });
  }
  return {
    rows: shared.map(({ reference, accountId, quantity, passedAs, amount: own }) => ({
      actionId: action.id,
      ...placeOf(accountOf(accountId)),
      reference,
      heldIn: holder.account.id,
      isShared: false,
      route: passedAs ? "passed" : "retained",
      shares: fromUnits(quantity),
      amount: fromUnits(own),
    })),
    passes,
  };
}

/** Empty for any account but a dedicated one, which holds shares for others. */
async function beneficialPartsOf(
  ctx: DepositoryContext,
  account: Holder,
  securityId: number,
): Promise<BeneficialPart[]> {
  const parts: BeneficialPart[] = [];
  if (!account.dedicatedTo) return parts;
  for (const { beneficialParts } of ctx.rulebooks) {
    const found = await beneficialParts?.(ctx, account, securityId);
    if (found) parts.push(...found);
  }
  return parts;
}

/** `issues` create the new shares or rights. */
type Plan = Recorded & { action: NamedAction; issues: Instruction[]; total: Units; oversold: Holding[] };

/** Works out who gets what, and writes nothing. */
async function plan(ctx: DepositoryContext, action: NamedAction): Promise<Plan> {
  const holdings = await holdersOf(ctx, action);
  const holders = holdings.filter(({ shares }) => shares > 0n);
  const oversold = holdings.filter(({ shares }) => shares < 0n);
  const amounts = amountsOf(action, holders);
  const isCash = action.assetId === CASH;
  const planned: Plan = { action, rows: [], issues: [], passes: [], total: sumUnits(amounts.values()), oversold };
  for (const holder of holders) {
    const { account, shares } = holder;
    const amount = amounts.get(account.id) ?? 0n;
    if (!isCash && amount === 0n) continue;
    if (!isCash) {
      const legs = deliver({
        from: ISSUE_ACCOUNT,
        to: account.id,
        assetId: action.assetId,
        quantity: amount,
        lot: { origin: "allotment", registeredOn: ctx.today },
      });
      planned.issues.push({ kind: "custody.entitlement", reference: referenceOf(action), legs });
    }
    const parts = await beneficialPartsOf(ctx, account, action.securityId);
    const own: NewEntitlement = {
      actionId: action.id,
      ...placeOf(account),
      reference: null,
      heldIn: account.dedicatedTo ? account.id : null,
      isShared: parts.length > 0,
      route: "direct",
      shares: fromUnits(shares),
      amount: fromUnits(amount),
    };
    if (isCash || parts.length === 0) planned.rows.push(own);
    if (parts.length === 0) continue;
    const { rows, passes } = await shareOut(ctx, action, holder, amount, parts);
    planned.rows.push(...rows);
    planned.passes.push(...passes);
  }
  return planned;
}

/** Cash has yet to be paid, and rights to be exercised. New shares are delivered as they are recorded. */
function statusOnceRecorded({ assetId, exerciseUntil }: CorporateAction): CorporateActionStatus {
  if (assetId === CASH) return "recorded";
  return exerciseUntil ? "exercisable" : "done";
}

async function tellOfRecording(ctx: DepositoryContext, action: NamedAction): Promise<void> {
  const name = corporateActionKinds[action.kind];
  const message = t(
    `${action.code} 的${name.zh}已完成权益登记。`,
    `${name.en} of ${action.code}: its holders are recorded.`,
  );
  const page = entitlementsPage(action);
  const { keepers } = await firmsEntitled(ctx, action.id, isRegisterEntitlement);
  await notify(
    ctx,
    keepers.map((orgId) => ({ orgId, message, page })),
  );
  await tellInvestors(ctx, action, isRegisterEntitlement, page);
}

/** Records the holders of those announced actions, among the ones selected, whose day has come. Returns how many. */
export async function recordHolders(ctx: DepositoryContext, which: SQL | undefined): Promise<number> {
  const { tx, today, now } = ctx;
  const due = await selectActions(
    tx,
    and(which, eq(corporateActions.status, "announced"), lte(corporateActions.recordDate, today)),
  );
  // All are planned before any is booked, so that bonus shares earn no dividend that has the same record date.
  const plans: Plan[] = [];
  for (const action of due) plans.push(await plan(ctx, action));
  for (const { action, rows, issues, passes, total, oversold } of plans) {
    const isCash = action.assetId === CASH;
    await postAll(ctx, [...issues, ...passes]);
    await copyEach(tx, entitlements, rows, (row) => ({
      ...row,
      paidAt: isCash || row.route === "retained" ? null : now,
    }));
    await actionLifecycle.move(tx, [{ id: action.id, status: statusOnceRecorded(action), total: fromUnits(total) }]);
    await tellOfRecording(ctx, action);
    await reportOversold(ctx, action, oversold);
  }
  return due.length;
}
