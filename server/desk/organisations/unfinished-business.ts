import { and, eq, gt, inArray, isNotNull, isNull, ne, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { applications } from "@/db/schema/applications";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { type Leftover, listed, plural } from "@/server/clearing/leftover";
import { CASH } from "@/server/engine/instruction";
import { formatShares, fromUnits, sharesText, sumUnits, toUnits } from "@/server/engine/money";
import type { Firm } from "@/server/platform/access/organisations";
import { formOf } from "@/server/platform/applications/records";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { isSettlementAccount } from "@/server/register/accounts/settlement-accounts";
import { applicationForms, manifests } from "@/server/rulebooks";
import { pendingOn } from "@/server/settlement/commitments/pending";
import { sharesOutstanding } from "@/server/settlement/outstanding";

// What a firm would leave behind if it were deactivated, or lost a role.

/** The accounts through which a firm acts in a role. */
function accountsOfRole(orgId: number, role: Role): SQL | undefined {
  const isKept = eq(accounts.orgId, orgId);
  const isOwn = and(isKept, isNull(accounts.fundId));
  if (role === "distributor") return and(isOwn, anyOf(accounts.kind, ["open_fund", "fund_reserve"]));
  if (role === "manager") return and(isKept, or(isNotNull(accounts.fundId), isSettlementAccount));
  if (role === "investor")
    return or(eq(accounts.investorOrgId, orgId), and(isOwn, eq(accounts.kind, "non_guaranteed")));
  return and(role === "custodian" ? isKept : isOwn, ne(accounts.kind, "open_fund"));
}

const accountsOfRoles = (orgId: number, roles: Role[]): SQL =>
  or(...roles.map((role) => accountsOfRole(orgId, role))) ?? sql`false`;

/** A rulebook's `cashDue` answers for the actor's own firm, so it is given an actor that stands for this firm. */
async function cashDue(ctx: PrivilegedActorContext, firm: Firm, own: Account[]): Promise<Leftover[]> {
  const actor = { ...ctx.actor, orgId: firm.id, orgCode: firm.code, orgName: firm.name, roles: firm.roles };
  const ownIds = new Set(own.map(({ id }) => id));
  const dues = [];
  for (const rulebook of manifests) dues.push((await rulebook.cashDue?.({ ...ctx, actor })) ?? []);
  const ownDues = dues.flat().filter(({ accountId }) => ownIds.has(accountId));

  function total(side: "pay" | "receive", verb: Text): Leftover {
    const onThisSide = ownDues.filter((due) => toUnits(due[side]) !== 0n);
    const [firstDate] = onThisSide.map(({ date }) => date).sort();
    const value = fromUnits(sumUnits(onThisSide.map((due) => toUnits(due[side]))));
    const say = (yuan: string): Text =>
      t(`尚有 ${yuan} 元${verb.zh}资金未交收`, `It has yet to ${verb.en} ${yuan} yuan`);
    return { value, say, detail: t(`最早一笔于 ${firstDate} 交收`, `the first of it settles on ${firstDate}`) };
  }
  return [total("pay", t("应付", "pay")), total("receive", t("应收", "receive"))];
}

async function securitiesDue(ctx: PrivilegedActorContext, which: SQL): Promise<Leftover> {
  const { references, quantity } = await sharesOutstanding(ctx, which);
  return {
    say: (shares) => t(`尚有 ${shares} 份证券待交付或过入`, `It has yet to deliver or receive ${shares} shares`),
    value: formatShares(quantity),
    detail: t(`涉及 ${references} 笔申报或成交`, `from ${references} of its orders and trades`),
  };
}

/** This finds what has no amount yet, such as an order that awaits its NAV, and a fund that is still running. */
async function accountsInUse(ctx: PrivilegedActorContext, own: Account[]): Promise<Leftover> {
  const numbers = new Set<string>();
  for (const { id, number } of own) {
    const pending = await pendingOn(ctx, { accountIds: [id] });
    if (pending.length > 0) numbers.add(number);
  }
  return {
    say: (count) =>
      t(`尚有 ${count} 个结算账户的业务未了结`, `Business is pending in ${count} of its settlement accounts`),
    value: String(numbers.size),
    detail: listed([...numbers].sort()),
  };
}

async function rolesStillHeld(ctx: PrivilegedActorContext, firm: Firm, lostRoles: Role[]): Promise<Leftover[]> {
  const leftovers: Leftover[] = [];
  for (const { stillRunBy } of manifests) {
    if (stillRunBy) leftovers.push(await stillRunBy(ctx, firm.id, lostRoles));
  }
  return leftovers;
}

async function balancesLeft({ tx }: PrivilegedActorContext, which: SQL): Promise<Leftover[]> {
  const cash = await tx
    .select({ number: accounts.number, balance: balances.balance })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(which, eq(balances.assetId, CASH)))
    .orderBy(accounts.number);
  const inCredit = cash.filter(({ balance }) => toUnits(balance) > 0n);
  const overdrawn = cash.filter(({ balance }) => toUnits(balance) < 0n);
  const [found] = await tx
    .select({ holdings: sql<string>`count(*)`, quantity: sql<string>`coalesce(sum(${balances.balance}), 0)` })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(which, ne(balances.assetId, CASH), gt(balances.balance, "0")));
  const { holdings, quantity } = present(found, "a total");
  return [
    {
      say: (yuan) => t(`账户中尚有资金 ${yuan} 元`, `Its accounts still hold ${yuan} yuan`),
      value: fromUnits(sumUnits(inCredit.map(({ balance }) => toUnits(balance)))),
      detail: listed(inCredit.map(({ number }) => number)),
    },
    {
      say: (yuan) => t(`尚有透支 ${yuan} 元`, `It is overdrawn by ${yuan} yuan`),
      value: fromUnits(-sumUnits(overdrawn.map(({ balance }) => toUnits(balance)))),
      detail: listed(overdrawn.map(({ number }) => number)),
    },
    {
      say: (count) => t(`仍持有或托管 ${count} 项持仓`, `It still has or keeps ${count} ${plural(count, "holding")}`),
      value: String(holdings),
      detail: t(`共 ${sharesText(toUnits(quantity))} 份`, `${sharesText(toUnits(quantity))} shares in all`),
    },
  ];
}

/** Those that it could not have filed with the roles that it keeps and, if it keeps none, those that await its signature. */
async function applicationsPending(
  { tx }: PrivilegedActorContext,
  orgId: number,
  keptRoles: Role[],
): Promise<Leftover> {
  const isFiled = and(eq(applications.orgId, orgId), inArray(applications.status, ["cosigning", "submitted"]));
  const awaitsSignature = and(eq(applications.cosignerOrgId, orgId), eq(applications.status, "cosigning"));
  const pending = await tx
    .select()
    .from(applications)
    .where(keptRoles.length === 0 ? or(isFiled, awaitsSignature) : isFiled)
    .orderBy(applications.id);
  const stranded = pending.filter(
    (application) => !formOf(applicationForms, application).roles.some((role) => keptRoles.includes(role)),
  );
  return {
    say: (count) => t(`尚有 ${count} 项申请未办结`, `It has ${count} ${plural(count, "application")} pending`),
    value: String(stranded.length),
    detail: listed(stranded.map(({ number }) => number)),
  };
}

/** It is compared with zero, which is what a firm has left once its business is finished. */
function doubtOfLeftover({ value, say, detail }: Leftover, field: string): Doubt | undefined {
  if (toUnits(value) === 0n) return undefined;
  const { zh, en } = say(withSeparators(value));
  const message = t(`${zh}：${detail.zh}。`, `${en}: ${detail.en}.`);
  return { code: "UNFINISHED_BUSINESS", message, figure: value, comparedWith: "0", difference: detail, field };
}

/** It raises doubts and never refuses, because the operator may have to shut a firm out at once, whatever it owes. */
export async function doubtUnfinishedBusiness(
  ctx: PrivilegedActorContext,
  firm: Firm,
  after: Pick<Firm, "roles" | "active">,
): Promise<void> {
  const keptRoles = after.active ? after.roles : [];
  const lostRoles = firm.roles.filter((role) => !keptRoles.includes(role));
  if (lostRoles.length === 0) return;

  const used = after.active
    ? accountsOfRoles(firm.id, lostRoles)
    : sql`(${accounts.orgId} = ${firm.id} or ${accounts.investorOrgId} = ${firm.id})`;
  // A balance is not left behind where a role that the firm keeps can still use its account.
  const abandoned = sql`(${used}) and (${accountsOfRoles(firm.id, keptRoles)}) is not true`;
  const settlementAccounts = await selectAccounts(ctx.tx, and(used, isSettlementAccount));
  const cash = await cashDue(ctx, firm, settlementAccounts);
  const securities = await securitiesDue(ctx, used);
  const inUse = await accountsInUse(ctx, settlementAccounts);
  const duties = await rolesStillHeld(ctx, firm, lostRoles);
  const held = await balancesLeft(ctx, abandoned);
  const pending = await applicationsPending(ctx, firm.id, keptRoles);
  const leftovers = [...cash, securities, inUse, ...duties, ...held, pending];
  for (const leftover of leftovers) ctx.effect.doubt(doubtOfLeftover(leftover, after.active ? "roles" : "active"));
}
