import { and, desc, eq, isNotNull, isNull, lte, or, sql } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { defaults } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { distinct, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import { CLEARING_ACCOUNT, deliver, LIQUIDATION_ACCOUNT } from "@/server/engine/instruction";
import { fromUnits, roundHalfUp, sumUnits, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { restrictForDefault } from "@/server/register/cash/risk-measures";
import { loadCloses } from "@/server/register/reference/closing-prices";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import { openOrders } from "@/server/rulebooks/etf/orders/orders";
import { type NetDelivery, netPayables, type Purchase, purchasesOf } from "@/server/rulebooks/etf/settlement/net-dues";
import { postAll } from "@/server/settlement/ledger";
import { returnAllPaid } from "./cure";
import { closeDeclarations, loadDeclared } from "./declarations";
import { type EtfDefault, openCashDefaults, overdraftOf, stillWithheld, withheldFor } from "./records";
import { type Candidate, planWithholding, withholdingCap } from "./withholding";

// §5.3: what follows when net settlement overdraws a Shenzhen reserve.

/**
 * The price at which shares are withheld: the latest close, or failing that the last purchase's price, or else the
 * NAV.
 */
async function loadPrices(
  ctx: DayContext,
  assetIds: number[],
  purchases: Purchase[],
): Promise<(assetId: number) => string> {
  const closes = await loadCloses(ctx.tx, assetIds, ctx.today);
  const lists = await ctx.tx
    .selectDistinctOn([pcfs.etfId])
    .from(pcfs)
    .where(and(anyOf(pcfs.etfId, assetIds), lte(pcfs.tradingDay, ctx.today)))
    .orderBy(pcfs.etfId, desc(pcfs.tradingDay));
  return (id) =>
    present(
      closes.get(id)?.price ??
        purchases.findLast(({ assetId }) => assetId === id)?.price ??
        lists.find(({ etfId }) => etfId === id)?.list.nav,
      "a price for what was bought or created",
    );
}

/**
 * Moves shares into the special liquidation account, each from the account that `from` gives, and records whose they
 * were.
 */
export async function withhold(
  ctx: DepositoryContext,
  record: EtfDefault,
  taken: Candidate[],
  from: (candidate: Candidate) => number,
  priceOf: (assetId: number) => string,
): Promise<void> {
  const accountOf = await loadAccountsById(
    ctx.tx,
    taken.map(({ accountId }) => accountId),
  );
  await postAll(
    ctx,
    taken.map((candidate) => ({
      kind: "etf.withheld",
      reference: record.date,
      legs: deliver({
        ...candidate,
        from: from(candidate),
        to: LIQUIDATION_ACCOUNT,
        lot: { origin: "trade", registeredOn: ctx.today },
      }),
    })),
  );
  await insertRows(
    ctx.tx,
    withholdings,
    taken.map(({ accountId, assetId, quantity }) => ({
      defaultId: record.id,
      participantOrgId: record.participantOrgId,
      accountId,
      account: accountOf(accountId).number,
      assetId,
      date: ctx.today,
      price: priceOf(assetId),
      quantity: fromUnits(quantity),
    })),
  );
}

/**
 * Withholds from a defaulter's net buyers, up to the cap. It takes first what the participant has declared, then the
 * day's purchases from the latest back, and then its creations likewise.
 */
async function withholdFrom(
  ctx: DepositoryContext,
  record: EtfDefault,
  deliveries: NetDelivery[],
): Promise<Map<PositionId, Candidate>> {
  const { tx, today } = ctx;
  const { cashAccountId, participantOrgId } = record;
  const tradeDate = deliveries[0]?.tradeDate;
  const overdraft = await overdraftOf(tx, cashAccountId);
  if (!tradeDate || overdraft === 0n) return new Map();
  const declared = await loadDeclared(ctx, participantOrgId, tradeDate);
  const purchases = await purchasesOf(ctx, tradeDate, [cashAccountId]);
  const creations = await openOrders(
    tx,
    eq(etfOrders.status, "cleared"),
    eq(etfOrders.type, "creation"),
    eq(etfOrders.cashAccountId, cashAccountId),
  );
  const held = await withheldFor(tx, cashAccountId);
  const priceOf = await loadPrices(
    ctx,
    deliveries.map(({ assetId }) => assetId),
    purchases,
  );
  const heldCloses = await loadCloses(
    tx,
    held.map(({ assetId }) => assetId),
    today,
  );
  const payables = await netPayables(ctx, tradeDate);
  const netPayable = payables.get(cashAccountId) ?? 0n;
  const cap = withholdingCap({
    overdraft,
    netPayable,
    alreadyWithheld: sumUnits(
      held.map((row) => roundHalfUp(toDec(stillWithheld(row)).times(heldCloses.get(row.assetId)?.price ?? row.price))),
    ),
  });
  const increases = new Map(deliveries.map((delivery) => [positionId(delivery), toUnits(delivery.quantity)]));
  const candidates = [
    ...declared.map(({ accountId, assetId, quantity }) => ({ accountId, assetId, quantity: toUnits(quantity) })),
    ...purchases.toReversed(),
    ...creations
      .toReversed()
      .map(({ accountId, etfId, shares }) => ({ accountId, assetId: etfId, quantity: toUnits(shares) })),
  ].filter((candidate) => increases.has(positionId(candidate)));
  const taken = planWithholding({ cap, candidates, increases, priceOf });
  await withhold(ctx, record, [...taken.values()], () => CLEARING_ACCOUNT, priceOf);
  // An earlier day's default keeps the cap under which something was last withheld for it.
  if (record.date === today || taken.size > 0) {
    await tx
      .update(etfDefaults)
      .set({ cap: fromUnits(cap), netPayable: fromUnits(netPayable) })
      .where(eq(etfDefaults.id, record.id));
  }
  return taken;
}

/** §5.3(2) and (4). The managers whose funds it deals in are told, once. */
async function restrictParticipant(ctx: DepositoryContext, orgId: number): Promise<void> {
  const { tx } = ctx;
  const isNewlyRestricted = await restrictForDefault(ctx, orgId);
  if (!isNewlyRestricted) return;
  const message = t(
    "因资金交收违约，ETF 买入、申购和转托管已暂停。请补足后申请恢复。",
    "Your default stops ETF buying, creation and transfers of custody. Pay in, then apply to resume.",
  );
  const managers = await tx
    .selectDistinct({ orgId: etfOrders.managerOrgId })
    .from(etfOrders)
    .where(eq(etfOrders.participantOrgId, orgId));
  const directory = await loadDirectory(tx);
  const { name } = directory.byId(orgId);
  await notify(ctx, [
    { orgId, message, page: linkTo("risk", { tab: "defaults" }) },
    ...managers.map((manager) => ({
      ...manager,
      message: t(`${name} 的 ETF 申购业务已暂停。`, `${name} may create no ETF shares for now.`),
      page: linkTo("etf-orders"),
    })),
  ]);
}

/** The custodian only keeps the fund's reserve, so its own clients' business goes on. */
function tellOfFundsDefault(ctx: DayContext, { code, managerOrgId, custodianOrgId }: Etf): Promise<void> {
  const message = t(
    `${code} 的备付金在净额交收中透支，构成交收违约，按日计收违约金。`,
    `Net settlement overdrew the reserve of ${code}. That is a default, and bears a penalty for each day.`,
  );
  return notify(
    ctx,
    distinct([managerOrgId, custodianOrgId]).map((orgId) => ({
      orgId,
      message,
      page: linkTo("risk", { tab: "defaults" }),
    })),
  );
}

/** One for each reserve whose overdraft today's net began or deepened: a participant's, or an ETF's own (§4.1.3). */
async function openTodaysDefaults(ctx: DepositoryContext): Promise<void> {
  const { tx, today } = ctx;
  const overdrawn = await tx
    .select({ account: accounts, etf: etfs, amount: sql<string>`sum(${defaults.amount})` })
    .from(defaults)
    .innerJoin(accounts, eq(accounts.id, defaults.accountId))
    .leftJoin(etfs, eq(etfs.cashAccountId, accounts.id))
    .where(
      and(
        eq(defaults.date, today),
        isNull(defaults.curedAt),
        eq(accounts.kind, "sz_reserve"),
        or(isNull(accounts.fundId), isNotNull(etfs.id)),
      ),
    )
    .groupBy(accounts.id, etfs.id)
    .orderBy(accounts.id);
  for (const { account, etf, amount } of overdrawn) {
    const participantOrgId = present(account.orgId, "a reserve's firm");
    await tx.insert(etfDefaults).values({
      kind: "cash",
      participantOrgId,
      cashAccountId: account.id,
      tradeDate: ctx.calendar.addTradingDays(today, -1),
      date: today,
      amount,
      penalty: "0",
      status: "unresolved",
    });
    if (etf) await tellOfFundsDefault(ctx, etf);
    else await restrictParticipant(ctx, participantOrgId);
  }
}

/** After the net cash. Returns what is withheld from each net buyer, by position. */
export async function handleCashDefaults(
  ctx: DepositoryContext,
  purchases: NetDelivery[],
): Promise<Map<PositionId, Units>> {
  await openTodaysDefaults(ctx);
  await returnAllPaid(ctx);
  const latestByReserve = indexBy(await openCashDefaults(ctx.tx), ({ cashAccountId }) => cashAccountId);
  const withheld = new Map<PositionId, Units>();
  for (const record of latestByReserve.values()) {
    const unpaid = purchases.filter(({ cashAccountId }) => cashAccountId === record.cashAccountId);
    const taken = await withholdFrom(ctx, record, unpaid);
    for (const [id, { quantity }] of taken) withheld.set(id, quantity);
  }
  await closeDeclarations(ctx);
  return withheld;
}
