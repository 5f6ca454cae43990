import { eq, max, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { accounts } from "@/db/schema/register";
import { type Market, type Role, shenzhenAccountClasses } from "@/lib/choices";
import { groupBy, indexBy } from "@/lib/collections";
import { masked } from "@/lib/masking";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, type Reply, t } from "@/lib/text";
import { type Directory, type Firm, loadDirectory } from "@/server/platform/access/organisations";
import {
  type ActorContext,
  type DayContext,
  type DepositoryContext,
  isOperator,
} from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { identityNumber, investorAccount, organisationCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { accountAndName, codeAndName, namingOnlyRow } from "@/server/register/shown/records";
import { type Account, selectAccounts, unknownAccount } from "./accounts";
import { anotherHolder, doubtOfHolder } from "./holder-doubts";
import { withLookAlike } from "./holder-names";
import { loadTradingUnits, type TradingUnits } from "./trading-units";

const clientAccountRow = form({
  account: investorAccount({
    hint: t(
      "沪市：1 个字母加 9 位数字；深市：10 位数字；基金账户：12 位",
      "Shanghai: a letter and 9 digits. Shenzhen: 10 digits. Open-fund: 12 characters",
    ),
    aliases: ["证券账户", "基金账号", "股东代码"],
  }),
  holderName: valid.text({ aliases: ["户名", "投资者名称", "name"] }),
  idNumber: identityNumber(),
  subAccount: subAccount({ aliases: ["交易单元", "托管单元", "交易账号"] }).optional(),
  accountClass: valid
    .choice(shenzhenAccountClasses, {
      hint: t("仅深市；不填为 A 股账户", "Shenzhen only. An A-share account, if left empty"),
    })
    .optional(),
});

const accountRow = form({
  ...clientAccountRow.shape,
  keeper: organisationCode({ pick: "organisation" }),
  investor: organisationCode({ pick: "investor" }).optional(),
});

type AccountRow = z.output<typeof accountRow>;
type NewAccount = Pick<
  Account,
  | "kind"
  | "market"
  | "fundMarket"
  | "number"
  | "subAccount"
  | "name"
  | "idNumber"
  | "orgId"
  | "investorOrgId"
  | "openedOn"
  | "fundsOnly"
>;

const OPEN_FUND_NUMBER_LENGTH = 12;
const SECURITIES_NUMBER_LENGTH = 10;

/** An open-fund number has no market. Of the others, Shenzhen's start with a digit and Shanghai's with a letter. */
function marketOf(number: string): Market | null {
  if (number.length === OPEN_FUND_NUMBER_LENGTH) return null;
  return /^\d/.test(number) ? "SZ" : "SH";
}

/** The keeper's unit for an account. It must be given if the keeper has several, and is "" if the keeper has none. */
export function unitFor(units: TradingUnits, keeper: Firm, market: Market, given: string | undefined): string {
  const own = units.codesOf(keeper.id, market);
  if (given === undefined && own.length <= 1) return own[0] ?? "";
  if (given !== undefined && own.includes(given)) return given;
  const listed = own.join(", ") || "–";
  throw new Refusal(
    "UNKNOWN_TRADING_UNIT",
    t(
      `请填写 ${keeper.name} 在该市场的单元之一：${listed}。`,
      `Name one of the units that ${keeper.name} has in this market: ${listed}.`,
    ),
    { field: "subAccount" },
  );
}

function toAccount(ctx: ActorContext, directory: Directory, units: TradingUnits, row: AccountRow): NewAccount {
  const market = marketOf(row.account);
  const keepers: Role[] = market ? ["broker", "custodian"] : ["distributor"];
  const keeper = directory.require(row.keeper, isOperator(ctx.actor) ? "keeper" : "account", keepers);
  return {
    kind: market ? "securities" : "open_fund",
    market,
    fundMarket: null,
    number: row.account,
    subAccount: market ? unitFor(units, keeper, market, row.subAccount) : (row.subAccount ?? ""),
    name: row.holderName,
    idNumber: row.idNumber,
    orgId: keeper.id,
    investorOrgId: row.investor ? directory.require(row.investor, "investor", ["investor"]).id : null,
    openedOn: ctx.today,
    fundsOnly: market === "SZ" && row.accountClass === "fund",
  };
}

export const sameHolder = (
  left: Pick<Account, "name" | "idNumber">,
  right: Pick<Account, "name" | "idNumber">,
): boolean => left.name === right.name && left.idNumber === right.idNumber;

/** `others` are the accounts that have this number already. */
function requireNumberUsable(account: NewAccount, others: NewAccount[]): void {
  const { number, market, orgId } = account;
  // A Shanghai account is designated to one keeper; the other registers hold a number in many places.
  if (others.some((other) => market === "SH" || (other.orgId === orgId && other.subAccount === account.subAccount))) {
    throw new Refusal("DUPLICATE", t(`账户 ${number} 已经存在。`, `The account ${number} already exists.`), {
      field: "account",
    });
  }
  if (others.every((other) => sameHolder(account, other))) return;
  throw new Refusal(
    "HOLDER_DIFFERS",
    withLookAlike(
      t(
        `账号 ${number} 已登记，且名称或证件号码与此不同。`,
        `The number ${number} is registered under another name or identity number.`,
      ),
      account,
      others,
    ),
    { field: "holderName" },
  );
}

const placeKeyOf = ({ number, orgId, subAccount }: NewAccount): string => `${number}/${orgId}/${subAccount}`;

type Openings = { opened: NewAccount[]; reopenedIds: number[] };

async function storeOpenings({ tx, today }: DepositoryContext, { opened, reopenedIds }: Openings): Promise<void> {
  await copyRows(tx, accounts, opened);
  await tx.update(accounts).set({ status: "open", openedOn: today }).where(anyOf(accounts.id, reopenedIds));
}

/** An open-fund account that was closed opens again, if the same holder comes back to the same place. */
async function openAccounts(ctx: ActorContext, rows: AccountRow[]): Promise<Reply> {
  const { tx } = ctx;
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const numbers = rows.map((row) => row.account);
  await lockAccountNumbers(tx);
  // A number has one holder wherever it is kept, so the rows are checked against other firms' accounts too.
  const existing = await unsafeAsDepository(ctx, (depository) =>
    selectAccounts(depository.tx, anyOf(accounts.number, numbers)),
  );
  const taken = new Map<string, NewAccount[]>(groupBy(existing, (account) => account.number));
  const closed = indexBy(
    existing.filter(({ kind, status }) => kind === "open_fund" && status === "closed"),
    placeKeyOf,
  );
  const openings: Openings = { opened: [], reopenedIds: [] };
  checkRows(rows, (row, rowNumber) => {
    const account = toAccount(ctx, directory, units, row);
    ctx.effect.doubt(doubtOfHolder(row), rowNumber);
    const former = closed.get(placeKeyOf(account));
    if (former && sameHolder(former, account)) {
      closed.delete(placeKeyOf(account));
      openings.reopenedIds.push(former.id);
      return;
    }
    const others = taken.get(account.number) ?? [];
    requireNumberUsable(account, others);
    taken.set(account.number, [...others, account]);
    openings.opened.push({ ...account, fundMarket: others[0]?.fundMarket ?? null });
  });
  // A firm may not write accounts.
  await unsafeAsDepository(ctx, (depository) => storeOpenings(depository, openings));
  const message = t(`已开立 ${rows.length} 个账户。`, `Opened ${counted(rows.length, "account")}.`);
  return namingOnlyRow(message, rows, ({ account, holderName }) => `${account} ${holderName}`);
}

/** Behind the operator's `accounts.enter`, `accounts.submit` and `accounts.upload`. */
export const accountIntake: Intake<typeof accountRow> = {
  key: "accounts",
  title: t("投资者账户", "Investor accounts"),
  row: accountRow,
  repeats: "keyed",
  apply: openAccounts,
};

/** Behind a keeper's `accounts.enter`, `accounts.submit` and `accounts.upload`. */
export const clientAccountIntake: Intake<typeof clientAccountRow> = {
  key: "client-accounts",
  title: t("客户账户", "Client accounts"),
  row: clientAccountRow,
  repeats: "keyed",
  apply: (ctx, rows) =>
    openAccounts(
      ctx,
      rows.map((row) => ({ ...row, keeper: ctx.actor.orgCode })),
    ),
};

export const amendmentFields = accountRow.pick({ account: true, holderName: true, idNumber: true, investor: true });

/** Identity numbers are shown masked, so a change in the masked part has to be pointed out in words. */
function showIdentityChange({ effect }: DayContext, before: string | null, after: string): void {
  const was = before && masked(before);
  const shown = masked(after);
  const looksUnchanged = before !== after && was === shown;
  const marked = t(`${shown}（隐去的部分有变）`, `${shown} (changed in the hidden part)`);
  effect.change(terms.idNumber, was, looksUnchanged ? marked : shown);
  effect.bind(before ?? "");
}

/** The holder's details are the same wherever the number is kept, so all its places change together. */
export async function amendAccount(ctx: DepositoryContext, amendment: z.output<typeof amendmentFields>): Promise<void> {
  const { tx, effect } = ctx;
  const { account, holderName, idNumber } = amendment;
  const directory = await loadDirectory(tx);
  const investor = amendment.investor ? directory.require(amendment.investor, "investor", ["investor"]) : undefined;
  const places = await selectAccounts(tx, eq(accounts.number, account));
  const [before] = places.sort((first, second) => second.id - first.id);
  if (!before) throw unknownAccount(account, "account");

  const formerInvestor = before.investorOrgId === null ? undefined : directory.byId(before.investorOrgId);
  effect.about(accountAndName(before));
  effect.change(terms.holderName, before.name, holderName);
  showIdentityChange(ctx, before.idNumber, idNumber);
  effect.change(terms.investor, formerInvestor && codeAndName(formerInvestor), investor && codeAndName(investor));
  effect.doubt(doubtOfHolder(amendment));
  effect.doubt(anotherHolder(before, amendment));
  await tx
    .update(accounts)
    .set({ name: holderName, idNumber, investorOrgId: investor?.id ?? null })
    .where(eq(accounts.number, account));
}

type Numbered = Pick<Account, "market" | "orgId" | "subAccount" | "name" | "idNumber"> &
  Partial<Pick<Account, "dedicatedTo" | "fundId" | "investorOrgId">>;

/**
 * Opens a securities account that the depository numbers itself, with the next number after the highest that has this
 * prefix. Numbers with a 9 straight after the prefix are not counted as part of the series.
 */
export async function openNumberedAccount(
  { tx, today }: DepositoryContext,
  prefix: string,
  account: Numbered,
): Promise<Account> {
  await lockAccountNumbers(tx);
  const digits = SECURITIES_NUMBER_LENGTH - prefix.length;
  const inSeries = `^${prefix}[0-8][0-9]{${digits - 1}}$`;
  const [last] = await tx
    .select({ number: max(accounts.number) })
    .from(accounts)
    .where(sql`${accounts.number} ~ ${inSeries}`);
  const lastSerial = Number(last?.number?.slice(prefix.length) ?? 0);
  const number = prefix + String(lastSerial + 1).padStart(digits, "0");
  const [opened] = await tx
    .insert(accounts)
    .values({ ...account, kind: "securities", number, openedOn: today })
    .returning();
  return opened as Account;
}
