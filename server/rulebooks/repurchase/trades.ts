import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows, insertRows, reserveIds } from "@/db/bulk";
import { lockAccountNumbers } from "@/db/locks";
import { accounts, feeRates, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import type { CashAccountKind } from "@/lib/choices";
import { distinct, indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { type ContractStatus, repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { namedTrades } from "@/server/clearing/intake/shown-trades";
import { loadHoldingDoubter } from "@/server/clearing/intake/trade-doubts";
import {
  noTradeToday,
  requireTradedToday,
  requireUncleared,
  tradeNumberTaken,
} from "@/server/clearing/intake/trade-entry";
import { toUnits } from "@/server/engine/money";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, PrivilegedActorContext } from "@/server/platform/context/context";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { forgetUploads } from "@/server/platform/uploads/upload";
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
import { dropClaims, storeClaims } from "@/server/settlement/claims";
import { isDedicatedAccount } from "./account";
import { type Contract, claimOf, contractNotFound, requireOpenContract, setContractStatus } from "./contracts";
import { doubtOfRepurchaseAmount, doubtsOfNewContract } from "./doubts";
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

type Lookups = {
  findAccount: AccountFinder;
  findSecurity: SecurityFinder;
  dedicated: Map<number, Account>;
  directory: Directory;
};

function newContract(
  ctx: DayContext,
  id: number,
  row: TradeRow,
  { findAccount, findSecurity, dedicated, directory }: Lookups,
): Contract {
  const { account, security, quantity, dueDate } = row;
  if (!account || !security || !quantity || !dueDate) {
    const field = !account ? "account" : !security ? "security" : !quantity ? "quantity" : "dueDate";
    throw new Refusal("REQUIRED", t("初始交易须填写此项。", "An initial trade needs this."), { field });
  }
  if (dueDate <= ctx.today)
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
    initialDate: ctx.today,
    initialAmount: row.amount,
    dueDate,
    repurchaseAmount: row.repurchaseAmount ?? null,
    status: "pending",
    proprietaryAccountId: null,
    terminationNoticeAt: null,
    terminatedAt: null,
  };
}

/** A repurchase is of the whole contract. Whatever its row repeats must agree. */
function requireSameTerms(
  contract: Contract,
  { account, security, quantity }: TradeRow,
  { findAccount, findSecurity }: Lookups,
): void {
  const field =
    (account && findAccount(account, "account").id !== contract.accountId && "account") ||
    (security && findSecurity(security, "SH", "security").id !== contract.securityId && "security") ||
    (quantity && toUnits(quantity) !== toUnits(contract.quantity) && "quantity");
  if (field)
    throw new Refusal(
      "CONTRADICTORY",
      t(`与合约 ${contract.number} 不符。`, `This differs from the contract ${contract.number}.`),
      { field, article },
    );
}

async function receiveTrades(ctx: PrivilegedActorContext, rows: TradeRow[]): Promise<Reply> {
  const { tx, today, effect } = ctx;
  await lockAccountNumbers(tx);
  requireUncleared(ctx);
  const accountNumbers = rows.flatMap((row) => row.account ?? []);
  const codes = distinct(rows.flatMap((row) => row.security ?? []));
  const lookups = {
    findAccount: await loadAccountFinder(
      tx,
      accountNumbers,
      and(eq(accounts.kind, "securities"), eq(accounts.market, "SH")),
    ),
    findSecurity: await loadSecurityFinder(tx),
    dedicated: indexBy(await selectAccounts(tx, isDedicatedAccount), ({ orgId }) => orgId),
    directory: await loadDirectory(tx),
  };
  const settlementAccount = await loadSettlementAccounts(tx);
  const rates = await tx.select().from(feeRates);
  const securityById = indexBy(await tx.select().from(securities), ({ id }) => id);
  const prices = await loadReferencePrices(ctx, codes, today);
  const doubtOfHolding = await loadHoldingDoubter(tx, accountNumbers, codes);
  const known = indexBy(
    await tx
      .select()
      .from(repurchaseContracts)
      .where(
        anyOf(
          repurchaseContracts.number,
          rows.map((row) => row.contractNo),
        ),
      ),
    ({ number }) => number,
  );
  const taken = new Set(
    (
      await tx
        .select({ no: repurchaseTrades.tradeNo })
        .from(repurchaseTrades)
        .where(eq(repurchaseTrades.tradeDate, today))
    ).map(({ no }) => no),
  );
  const nextId = await reserveIds(tx, repurchaseContracts, rows.length);

  const received = checkRows(rows, (row, rowNumber) => {
    const { type, tradeNo, contractNo, amount } = row;
    requireTradedToday(ctx, row.tradeDate);
    if (taken.has(tradeNo)) throw tradeNumberTaken(tradeNo);
    taken.add(tradeNo);
    const earlier = known.get(contractNo);
    if (type === "initial" && earlier)
      throw new Refusal(
        "DUPLICATE",
        t(`合约编号 ${contractNo} 已被使用。`, `The contract number ${contractNo} is taken.`),
        { field: "contractNo" },
      );
    if (type === "repurchase" && !earlier) throw contractNotFound(contractNo);
    if (earlier) {
      requireOpenContract(earlier, earlier.terminationNoticeAt ? repurchaseGuide(5) : article);
      requireSameTerms(earlier, row, lookups);
    }
    const contract: Contract = earlier
      ? { ...earlier, status: "repurchasing" }
      : newContract(ctx, nextId(), row, lookups);
    known.set(contractNo, contract);
    const security = present(securityById.get(contract.securityId), "a contract's security");
    const doubts = earlier
      ? [doubtOfRepurchaseAmount(contract, amount, today)]
      : [...doubtsOfNewContract(ctx.calendar, contract, prices.on(security, today)), doubtOfHolding(contract)];
    for (const doubt of doubts) effect.doubt(doubt, rowNumber);
    // A missing rate is refused now, not at the day's end.
    repurchaseSchedule(rates, security.product, today);
    const cashAccount = (kind: CashAccountKind): number =>
      settlementAccount(lookups.directory.byId(contract.orgId), kind, { field: "contractNo", article }).id;
    const trade: typeof repurchaseTrades.$inferInsert = {
      contractId: contract.id,
      orgId: contract.orgId,
      tradeDate: today,
      tradeNo,
      type,
      amount,
      status: "received",
      ownCashAccountId: cashAccount("non_guaranteed_own"),
      clientCashAccountId: cashAccount("non_guaranteed"),
    };
    return { contract, trade };
  });
  const having = (wanted: ContractStatus): Contract[] =>
    received.map(({ contract }) => contract).filter(({ status }) => status === wanted);
  await copyRows(tx, repurchaseContracts, having("pending"));
  // The exchange has matched it already, so it is not checked. It only keeps later orders off the same shares.
  await storeClaims(
    tx,
    having("pending").map(({ id, accountId, securityId, quantity }) => ({
      reference: claimOf({ id }),
      claims: [{ accountId, assetId: securityId, quantity: toUnits(quantity), use: "settle" }],
    })),
  );
  await setContractStatus(
    tx,
    having("repurchasing").map(({ id, status }) => ({ id, status })),
  );
  await insertRows(
    tx,
    repurchaseTrades,
    received.map(({ trade }) => trade),
  );
  const repurchased = having("repurchasing");
  const [contract] = repurchased;
  if (contract && rows.length === 1) await showContract(ctx, contract);
  else await showRepurchased(ctx, repurchased);
  const named = namedTrades(rows);
  return { message: t(`已接收 ${named.zh}，将于日终清算。`, `Received ${named.en}, to be cleared at the day's end.`) };
}

export const repurchaseTradeIntake: OperatorIntake<typeof tradeRow> = {
  key: "repurchase-trades",
  title: t("约定购回成交数据", "Repurchase trades"),
  row: tradeRow,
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
  else await setContractStatus(tx, [{ id: removed.contractId, status: "open" }]);
  await dropClaims(tx, [claimOf({ id: removed.contractId })]);
  await forgetUploads(ctx.tx, ctx.actor.orgId, repurchaseTradeIntake.key);
}
