import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, reserveIds } from "@/db/bulk";
import { accounts } from "@/db/schema/register";
import { repurchaseContracts } from "@/db/schema/repurchase";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { t } from "@/lib/text";
import { toUnits } from "@/server/engine/money";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { investorAccount, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import {
  type Account,
  type AccountFinder,
  loadAccountFinder,
  selectAccounts,
} from "@/server/register/accounts/accounts";
import { loadSecurityFinder, type SecurityFinder } from "@/server/register/reference/securities";
import { isDedicatedAccount } from "./account";
import { type Contract, contractNotFound, requireOpenContract } from "./contracts";

// A row of the exchange's trade data, and the contract that it opens or repurchases.

const whenInitial = { field: "type", is: ["initial"] };

export const tradeRow = form({
  type: valid.choice(repurchaseTradeTypes),
  tradeDate: valid.date({ aliases: ["交易日期"] }),
  tradeNo: serialNumber(),
  contractNo: valid.code(
    {
      pattern: /^[A-Za-z0-9][\w-]{0,31}$/,
      expected: t("合约编号（至多 32 位字母、数字或 _ -）", "a contract number of up to 32 letters, digits or _ -"),
    },
    { aliases: ["合同编号"] },
  ),
  amount: valid.money({ label: t("成交金额", "Amount"), max: "9999999999999" }),
  account: investorAccount({ pick: "securitiesAccount", when: whenInitial, aliases: ["证券账户"] }).optional(),
  security: securityCode({ pick: "security", when: whenInitial }).optional(),
  quantity: valid.shares({ decimals: 0, when: whenInitial, aliases: ["成交数量"] }).optional(),
  dueDate: valid.date({ when: whenInitial }).optional(),
  repurchaseAmount: valid.money({ when: whenInitial }).optional(),
});
export type TradeRow = z.output<typeof tradeRow>;

const article = repurchaseGuide(3);

/** What the rows of one upload are checked against. */
type Lookups = {
  findAccount: AccountFinder;
  findSecurity: SecurityFinder;
  /** Each broker's dedicated account, by the broker's id. */
  dedicated: Map<number, Account>;
  directory: Directory;
};

export async function loadLookups({ tx }: DepositoryContext, accountNumbers: string[]): Promise<Lookups> {
  const inShanghai = and(eq(accounts.kind, "securities"), eq(accounts.market, "SH"));
  const findAccount = await loadAccountFinder(tx, accountNumbers, inShanghai);
  const findSecurity = await loadSecurityFinder(tx);
  const dedicatedAccounts = await selectAccounts(tx, isDedicatedAccount);
  const directory = await loadDirectory(tx);
  return { findAccount, findSecurity, dedicated: indexBy(dedicatedAccounts, ({ orgId }) => orgId), directory };
}

/** The form makes these fields optional, because a repurchase's row leaves them out. */
function requiredInInitial(value: string | undefined, field: keyof TradeRow): string {
  if (value) return value;
  throw new Refusal("REQUIRED", t("初始交易须填写此项。", "An initial trade needs this."), { field });
}

function newContract(
  id: number,
  row: TradeRow,
  { findAccount, findSecurity, dedicated, directory }: Lookups,
): Contract {
  const account = requiredInInitial(row.account, "account");
  const security = requiredInInitial(row.security, "security");
  const quantity = requiredInInitial(row.quantity, "quantity");
  const dueDate = requiredInInitial(row.dueDate, "dueDate");
  if (dueDate <= row.tradeDate)
    throw new Refusal("BAD_PERIOD", t("购回日须晚于成交日期。", "The due date must be after the trade date."), {
      field: "dueDate",
    });
  const client = findAccount(account, "account");
  const broker = directory.acting(client.orgId, "account");
  const own = dedicated.get(broker.id);
  if (!own) {
    throw new Refusal(
      "NO_DEDICATED_ACCOUNT",
      t(
        `该账户指定在 ${broker.name}，后者没有专用证券账户。`,
        `This account is designated to ${broker.name}, which has no dedicated account.`,
      ),
      { field: "account", article: repurchaseGuide(2) },
    );
  }
  const { id: securityId, product } = findSecurity(security, "SH", "security");
  // A right would lapse in the dedicated account, and leave its contract nothing to return.
  if (product === "right") {
    const message = t(
      `${security} 是配售权利。约定购回的标的须为股票、基金或债券。`,
      `${security} is a right. A contract must be in a stock, a fund or a bond.`,
    );
    throw new Refusal("WRONG_PRODUCT", message, { field: "security", article });
  }
  return {
    id,
    number: row.contractNo,
    orgId: broker.id,
    dedicatedAccountId: own.id,
    accountId: client.id,
    securityId,
    quantity,
    seizedQuantity: "0",
    initialDate: row.tradeDate,
    initialAmount: row.amount,
    dueDate,
    repurchaseAmount: row.repurchaseAmount ?? null,
    status: "pending",
    proprietaryAccountId: null,
    terminationNoticeAt: null,
    terminatedAt: null,
  };
}

/** A repurchase is of the whole contract, so any of the contract's terms that its row repeats must agree. */
function requireSameTerms(
  contract: Contract,
  { account, security, quantity }: TradeRow,
  { findAccount, findSecurity }: Lookups,
): void {
  const differsIn = (field: keyof TradeRow): Refusal =>
    new Refusal(
      "CONTRADICTORY",
      t(`与合约 ${contract.number} 不符。`, `This differs from the contract ${contract.number}.`),
      { field, article },
    );
  if (account && findAccount(account, "account").id !== contract.accountId) throw differsIn("account");
  if (security && findSecurity(security, "SH", "security").id !== contract.securityId) throw differsIn("security");
  if (quantity && toUnits(quantity) !== toUnits(contract.quantity)) throw differsIn("quantity");
}

/**
 * Returns a function that gives each row's contract as the row leaves it: a new one, or one that is being repurchased.
 */
export async function loadContractFinder(
  ctx: DepositoryContext,
  rows: TradeRow[],
  lookups: Lookups,
): Promise<(row: TradeRow) => Contract> {
  const { tx } = ctx;
  const numbers = rows.map((row) => row.contractNo);
  const stored = await tx.select().from(repurchaseContracts).where(anyOf(repurchaseContracts.number, numbers));
  // Each row's contract is added to it, so that a later row cannot use the same contract again.
  const known = indexBy(stored, ({ number }) => number);
  const nextId = await reserveIds(tx, repurchaseContracts, rows.length);

  function opened(row: TradeRow): Contract {
    const { contractNo } = row;
    if (!known.has(contractNo)) return newContract(nextId(), row, lookups);
    throw new Refusal(
      "DUPLICATE",
      t(`合约编号 ${contractNo} 已被使用。`, `The contract number ${contractNo} is taken.`),
      { field: "contractNo" },
    );
  }

  function repurchased(row: TradeRow): Contract {
    const contract = known.get(row.contractNo);
    if (!contract) throw contractNotFound(row.contractNo);
    requireOpenContract(contract, contract.terminationNoticeAt ? repurchaseGuide(5) : article);
    requireSameTerms(contract, row, lookups);
    return { ...contract, status: "repurchasing" };
  }

  return (row) => {
    const contract = row.type === "initial" ? opened(row) : repurchased(row);
    known.set(row.contractNo, contract);
    return contract;
  };
}
