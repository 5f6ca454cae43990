import { and, eq, isNotNull, or, type SQL, sql } from "drizzle-orm";
import { anyOf, selectRows } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { investorAccountKinds } from "@/lib/choices";
import { distinct, groupBy, indexBy, keysOf } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { dedications } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import type { Dedication } from "@/lib/vocabulary";
import { type Actor, isOperator } from "@/server/platform/context/context";

/** Any account but the depository's own, which alone have no keeper. */
export type Account = typeof accounts.$inferSelect & { orgId: number };

export const accountsVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : or(eq(accounts.orgId, actor.orgId), eq(accounts.investorOrgId, actor.orgId));

const isInvestorAccount = anyOf(accounts.kind, keysOf(investorAccountKinds));

export const investorAccountsOf = (actor: Actor): SQL | undefined => and(isInvestorAccount, accountsVisibleTo(actor));

export const selectAccounts = async (tx: Tx, where: SQL | undefined): Promise<Account[]> =>
  (await selectRows(tx, accounts, sql`where ${and(isNotNull(accounts.orgId), where)}`)) as Account[];

export async function loadAccountsById(tx: Tx, ids: number[]): Promise<(id: number) => Account> {
  const byId = indexBy(await selectAccounts(tx, anyOf(accounts.id, distinct(ids))), (account) => account.id);
  return (id) => present(byId.get(id), "an account in use");
}

export const unknownAccount = (name: string, field: string): Refusal =>
  new Refusal(
    "UNKNOWN_ACCOUNT",
    t(
      `找不到账户 ${name}，请核对账号，或先开户。`,
      `The account ${name} was not found. Check the number, or open it first.`,
    ),
    { field },
  );

export function dedicatedAccount({ number, dedicatedTo }: Account, field: string): Refusal {
  const { refusal, article }: Dedication = dedications[present(dedicatedTo, "a dedicated account's purpose")];
  return new Refusal("DEDICATED_ACCOUNT", refusal(number), { field, article });
}

/**
 * One number can have several accounts, one at each place: a keeper, and a unit or trading account of that keeper.
 * The two flags admit accounts that are otherwise refused.
 */
type Place = { keeperId?: number; subAccount?: string; evenUndesignated?: boolean; evenDedicated?: boolean };

/** The one open account with this number in this place, or a refusal. */
export type AccountFinder = (number: string, field: string, place?: Place) => Account;

export async function loadAccountFinder(tx: Tx, numbers: string[], scope?: SQL): Promise<AccountFinder> {
  const byNumber = groupBy(
    await selectAccounts(tx, and(anyOf(accounts.number, distinct(numbers)), scope)),
    (account) => account.number,
  );
  return (number, field, { keeperId, subAccount, evenUndesignated, evenDedicated } = {}) => {
    const found = (byNumber.get(number) ?? []).filter(
      (account) =>
        (keeperId === undefined || account.orgId === keeperId) &&
        (subAccount === undefined || account.subAccount === subAccount),
    );
    const name = subAccount ? `${number} / ${subAccount}` : number;
    if (found.length === 0) throw unknownAccount(name, field);
    const open = found.filter(({ status }) => status === "open" || (evenUndesignated && status === "undesignated"));
    const [account, other] = open;
    if (!account && found.some(({ status }) => status === "undesignated")) {
      throw new Refusal(
        "ACCOUNT_UNDESIGNATED",
        t(`账户 ${name} 未办理指定交易。`, `The account ${name} is designated to no keeper.`),
        { field },
      );
    }
    if (!account)
      throw new Refusal("ACCOUNT_CLOSED", t(`账户 ${name} 已注销。`, `The account ${name} is closed.`), { field });
    if (account.dedicatedTo && !evenDedicated) throw dedicatedAccount(account, field);
    if (!other) return account;
    // Where one keeper has the number several times, a caller that names no sub-account means the one without any.
    const unnamed = open.find((candidate) => candidate.subAccount === "");
    if (unnamed && open.every(({ orgId }) => orgId === unnamed.orgId)) return unnamed;
    throw new Refusal(
      "ACCOUNT_AMBIGUOUS",
      t(
        `账户 ${name} 在多处托管，请注明托管机构或单元（交易账号）。`,
        `The account ${name} is kept in several places. Name the keeper, or the unit or trading account.`,
      ),
      { field },
    );
  };
}

export async function findAccount(tx: Tx, number: string, scope: SQL | undefined, field = "account"): Promise<Account> {
  const find = await loadAccountFinder(tx, [number], scope);
  return find(number, field);
}

/** The number of a client's part of its broker's margin collateral account. */
export const collateralNumber = (number: string): string => `${number}-M`;

/** ETF guide §1.1: a Shenzhen fund account holds no stock. */
export function requireAShareAccount(
  { number, fundsOnly }: Pick<Account, "number" | "fundsOnly">,
  field: string,
): void {
  if (!fundsOnly) return;
  throw new Refusal(
    "A_SHARE_ACCOUNT_NEEDED",
    t(
      `${number} 是基金账户，此项业务须使用 A 股账户。`,
      `${number} is a fund account, and this needs an A-share account.`,
    ),
    { field, article: etfGuide("1.1") },
  );
}
