import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows, insertRows, reserveIds } from "@/db/bulk";
import { lockAccountNumbers } from "@/db/locks";
import { accounts, feeRates, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { distinct, indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { namedTrades } from "@/server/clearing/intake/shown-trades";
import { loadHoldingDoubter } from "@/server/clearing/intake/trade-doubts";
import { noTradeToday, requireUncleared } from "@/server/clearing/intake/trade-entry";
import { earlierOf, type IsoDate } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { hasRun } from "@/server/platform/timetable/runner";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import {
  type Account,
  type AccountFinder,
  loadAccountFinder,
  selectAccounts,
} from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadReferencePrices } from "@/server/register/reference/reference-prices";
import { loadSecurityFinder, type SecurityFinder } from "@/server/register/reference/securities";
import { releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { isDedicatedAccount } from "./account";
import { clearingStep, clearTrades } from "./clearing";
import { type Contract, claimOf, contractNotFound, requireOpenContract } from "./contracts";
import { doubtOfRepurchaseAmount, doubtOfSeizedContract, doubtsOfNewContract } from "./doubts";
import { contractLifecycle } from "./lifecycles";
import { repurchaseSchedule } from "./rules";
import { showContract, showRepurchased } from "./shown";

const whenInitial = { field: "type", is: ["initial"] };

const tradeRow = form({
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
type TradeRow = z.output<typeof tradeRow>;

const article = repurchaseGuide(3);

/** What the rows of one upload are checked against. */
type Lookups = {
  findAccount: AccountFinder;
  findSecurity: SecurityFinder;
  /** Each broker's dedicated account, by the broker's id. */
  dedicated: Map<number, Account>;
  directory: Directory;
};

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
  return {
    id,
    number: row.contractNo,
    orgId: broker.id,
    dedicatedAccountId: own.id,
    accountId: client.id,
    securityId: findSecurity(security, "SH", "security").id,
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
async function loadContractFinder(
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

/** A trade settles on the trading day after its own (chapter 3), so one that arrives late is taken until then. */
function requireTimely(ctx: DayContext, tradeDate: IsoDate): void {
  const field = "tradeDate";
  if (tradeDate > ctx.today) {
    throw new Refusal(
      "WRONG_DATE",
      t(`成交日期不能晚于今日（${ctx.today}）。`, `A trade cannot be dated after today, ${ctx.today}.`),
      { field },
    );
  }
  ctx.calendar.requireTradingDay(tradeDate, field);
  const settlement = momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.next(tradeDate));
  if (ctx.now < settlement) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `${tradeDate} 的成交应于 ${settlement} 交收，该时点已过。`,
      `A trade of ${tradeDate} settles at ${settlement}, which has passed.`,
    ),
    { field, article },
  );
}

/** Returns a function that accepts each trade number once on each trade date. */
async function loadTradeNumbers({ tx }: DepositoryContext, dates: IsoDate[]): Promise<(row: TradeRow) => void> {
  const stored = await tx
    .select({ tradeDate: repurchaseTrades.tradeDate, tradeNo: repurchaseTrades.tradeNo })
    .from(repurchaseTrades)
    .where(anyOf(repurchaseTrades.tradeDate, dates));
  const taken = new Set(stored.map(({ tradeDate, tradeNo }) => tradeDate + tradeNo));
  return ({ tradeDate, tradeNo }) => {
    if (taken.has(tradeDate + tradeNo)) {
      throw new Refusal(
        "DUPLICATE",
        t(`${tradeDate} 的成交编号 ${tradeNo} 重复。`, `The trade number ${tradeNo} is already used on ${tradeDate}.`),
        { field: "tradeNo" },
      );
    }
    taken.add(tradeDate + tradeNo);
  };
}

async function loadLookups({ tx }: DepositoryContext, accountNumbers: string[]): Promise<Lookups> {
  const inShanghai = and(eq(accounts.kind, "securities"), eq(accounts.market, "SH"));
  const findAccount = await loadAccountFinder(tx, accountNumbers, inShanghai);
  const findSecurity = await loadSecurityFinder(tx);
  const dedicatedAccounts = await selectAccounts(tx, isDedicatedAccount);
  const directory = await loadDirectory(tx);
  return { findAccount, findSecurity, dedicated: indexBy(dedicatedAccounts, ({ orgId }) => orgId), directory };
}

type Received = { contract: Contract; trade: typeof repurchaseTrades.$inferInsert };

/** Refuses the bad rows all at once, records doubts about the others, and returns them as they are stored. */
async function checkTrades(ctx: PrivilegedActorContext, rows: TradeRow[], dates: IsoDate[]): Promise<Received[]> {
  const { tx, today, effect } = ctx;
  const accountNumbers = rows.flatMap((row) => row.account ?? []);
  const codes = distinct(rows.flatMap((row) => row.security ?? []));
  const lookups = await loadLookups(ctx, accountNumbers);
  const settlementAccount = await loadSettlementAccounts(tx);
  const rates = await tx.select().from(feeRates);
  const securityById = indexBy(await tx.select().from(securities), ({ id }) => id);
  const prices = await loadReferencePrices(ctx, codes, dates.reduce(earlierOf, today));
  const doubtOfHolding = await loadHoldingDoubter(tx, accountNumbers, codes);
  const contractOf = await loadContractFinder(ctx, rows, lookups);
  const takeTradeNumber = await loadTradeNumbers(ctx, dates);

  return checkRows(rows, (row, rowNumber): Received => {
    const { type, tradeDate, tradeNo, amount } = row;
    requireTimely(ctx, tradeDate);
    takeTradeNumber(row);
    const contract = contractOf(row);
    const security = present(securityById.get(contract.securityId), "a contract's security");
    const doubts =
      type === "initial"
        ? [...doubtsOfNewContract(ctx.calendar, contract, prices.on(security, tradeDate)), doubtOfHolding(contract)]
        : [doubtOfRepurchaseAmount(contract, amount, tradeDate), doubtOfSeizedContract(contract)];
    for (const doubt of doubts) effect.doubt(doubt, rowNumber);
    // Called only for its refusal: a missing rate would otherwise stop the day's clearing.
    repurchaseSchedule(rates, security.product, tradeDate);

    const broker = lookups.directory.byId(contract.orgId);
    const blame = { field: "contractNo", article };
    const trade: Received["trade"] = {
      contractId: contract.id,
      orgId: contract.orgId,
      tradeDate,
      tradeNo,
      type,
      amount,
      status: "received",
      ownCashAccountId: settlementAccount(broker, "non_guaranteed_own", blame).id,
      clientCashAccountId: settlementAccount(broker, "non_guaranteed", blame).id,
    };
    return { contract, trade };
  });
}

async function receiveTrades(ctx: PrivilegedActorContext, rows: TradeRow[]): Promise<Reply> {
  const { tx } = ctx;
  await lockAccountNumbers(tx);
  const dates = distinct(rows.map((row) => row.tradeDate));
  const received = await checkTrades(ctx, rows, dates);
  const contracts = received.map(({ contract }) => contract);
  const opened = contracts.filter(({ status }) => status === "pending");
  const repurchased = contracts.filter(({ status }) => status === "repurchasing");

  await copyRows(tx, repurchaseContracts, opened);
  // The exchange has already matched these trades, so a client that is short of securities is not refused.
  // The commitment only stops later orders from using the same securities.
  await storeCommitments(
    tx,
    opened.map(({ id, accountId, securityId, quantity }) => ({
      reference: claimOf({ id }),
      commitments: [{ accountId, assetId: securityId, quantity: toUnits(quantity), use: "settle" }],
    })),
  );
  await contractLifecycle.move(
    tx,
    repurchased.map(({ id, status }) => ({ id, status })),
  );
  await insertRows(
    tx,
    repurchaseTrades,
    received.map(({ trade }) => trade),
  );

  const [contract] = repurchased;
  if (contract && rows.length === 1) await showContract(ctx, contract);
  else await showRepurchased(ctx, repurchased);

  // A trade that arrives after its day's clearing has run is cleared at once, and notified in the next file.
  let cleared = 0;
  for (const date of dates) {
    if (await hasRun(ctx, clearingStep, date)) cleared += await clearTrades(ctx, date, { isLate: true });
  }
  const named = namedTrades(rows);
  if (cleared > 0) {
    const message = t(
      `已接收 ${named.zh}，其中 ${cleared} 笔已过日终，已即时清算。`,
      `Received ${named.en}. The day had ended for ${cleared}, now cleared.`,
    );
    return { message };
  }
  return { message: t(`已接收 ${named.zh}，将于日终清算。`, `Received ${named.en}, to be cleared at the day's end.`) };
}

/** Behind the operator's `repurchase.enter`, `repurchase.submit` and `repurchase.upload`. */
export const repurchaseTradeIntake: OperatorIntake<typeof tradeRow> = {
  key: "repurchase-trades",
  title: t("约定购回成交数据", "Repurchase trades"),
  row: tradeRow,
  repeats: "keyed",
  apply: receiveTrades,
};

export async function removeRepurchaseTrade(
  ctx: PrivilegedActorContext,
  { tradeNo }: { tradeNo: string },
): Promise<void> {
  const { tx, today, effect } = ctx;
  requireUncleared(ctx);
  const [removed] = await tx
    .delete(repurchaseTrades)
    .where(and(eq(repurchaseTrades.tradeDate, today), eq(repurchaseTrades.tradeNo, tradeNo)))
    .returning();
  if (!removed) throw noTradeToday(tradeNo);
  const [contract] = await tx.select().from(repurchaseContracts).where(eq(repurchaseContracts.id, removed.contractId));
  effect.about(`${today}/${tradeNo}`);
  effect.fact(terms.type, repurchaseTradeTypes[removed.type]);
  effect.cash(t("成交金额", "Amount"), removed.amount);
  await showContract(ctx, present(contract, "a trade's contract"));
  if (removed.type === "initial")
    await tx.delete(repurchaseContracts).where(eq(repurchaseContracts.id, removed.contractId));
  else await contractLifecycle.move(tx, [{ id: removed.contractId, status: "open" }]);
  await releaseCommitments(tx, [claimOf({ id: removed.contractId })]);
}
