import { and, desc, eq, isNull, lt, lte, ne, type SQL, sql } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { disposalDeclarations, etfDefaults, etfOrders, pcfs, withholdings } from "@/db/schema/etf";
import { defaults } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH, CLEARING_ACCOUNT, deliver, LIQUIDATION_ACCOUNT } from "@/server/engine/instruction";
import { atLeastZero, fromUnits, roundHalfUp, sumUnits, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import { restrictForDefault } from "@/server/register/cash/risk-measures";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { openOrders } from "@/server/rulebooks/etf/orders/orders";
import { type NetDelivery, netPayables, type Purchase, purchasesOf } from "@/server/rulebooks/etf/settlement/net-dues";
import { postAll } from "@/server/settlement/ledger";
import { loadPositions } from "@/server/settlement/positions";
import { type Candidate, penaltyOn, planWithholding, withholdingCap } from "./withholding";

export type EtfDefault = typeof etfDefaults.$inferSelect;
export type Withheld = typeof withholdings.$inferSelect;

export const stillWithheld = ({ quantity, sold }: Withheld): Units => toUnits(quantity) - toUnits(sold);

export const openWithholdings = (tx: DepositoryTx, { id }: Pick<EtfDefault, "id">): Promise<Withheld[]> =>
  tx
    .select()
    .from(withholdings)
    .where(
      and(
        eq(withholdings.defaultId, id),
        isNull(withholdings.returnedAt),
        lt(withholdings.sold, withholdings.quantity),
      ),
    )
    .orderBy(withholdings.id);

export const openCashDefaults = (tx: Tx, which?: SQL): Promise<EtfDefault[]> =>
  tx
    .select()
    .from(etfDefaults)
    .where(and(eq(etfDefaults.kind, "cash"), ne(etfDefaults.status, "resolved"), which))
    .orderBy(etfDefaults.id);

export async function overdraftOf(tx: DepositoryTx, accountId: number): Promise<Units> {
  const reserve = { accountId, assetId: CASH };
  const positions = await loadPositions(tx, [reserve]);
  const balance = positions.get(positionId(reserve))?.balance ?? 0n;
  return atLeastZero(-balance);
}

/** The days of penalty since `accruedTo`. They run until the reserve's last overdraft was paid, or else until today. */
export function penaltyDays(today: IsoDate): SQL<number> {
  // A fragment of its own, so that Drizzle keeps the tables' names on these columns in a select from one table.
  const lastDay = sql`(
    select case when bool_and(${defaults.curedAt} is not null)
      then max(${defaults.curedAt})::date else ${today}::date end
    from ${defaults}
    where ${defaults.accountId} = ${etfDefaults.cashAccountId})`;
  return sql`greatest(0, ${lastDay} - ${etfDefaults.accruedTo})`;
}

/** Brings the penalty up to today. Once the overdraft is paid, what is still withheld goes back. */
export async function reviewDefault(ctx: DepositoryContext, record: EtfDefault): Promise<EtfDefault> {
  const { tx, today, now } = ctx;
  const [{ days } = { days: 0 }] = await tx
    .select({ days: penaltyDays(today) })
    .from(etfDefaults)
    .where(eq(etfDefaults.id, record.id));
  const overdraft = await overdraftOf(tx, record.cashAccountId);
  const change = {
    penalty: fromUnits(toUnits(record.penalty) + penaltyOn(toUnits(record.outstanding ?? "0")) * BigInt(days)),
    outstanding: fromUnits(overdraft),
    accruedTo: today,
    status: overdraft > 0n ? "unresolved" : "cured",
  } as const;
  await tx.update(etfDefaults).set(change).where(eq(etfDefaults.id, record.id));
  if (overdraft > 0n) return { ...record, ...change };
  const held = await openWithholdings(tx, record);
  await postAll(
    ctx,
    held.map((row) => ({
      kind: "etf.returned",
      reference: record.date,
      legs: deliver({
        from: LIQUIDATION_ACCOUNT,
        to: row.accountId,
        assetId: row.assetId,
        quantity: stillWithheld(row),
        lot: { origin: "trade", registeredOn: today },
      }),
    })),
  );
  await tx
    .update(withholdings)
    .set({ returnedAt: now })
    .where(
      anyOf(
        withholdings.id,
        held.map(({ id }) => id),
      ),
    );
  return { ...record, ...change };
}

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
  if (!tradeDate) return new Map();
  const declared = await tx
    .select()
    .from(disposalDeclarations)
    .where(and(eq(disposalDeclarations.participantOrgId, participantOrgId), eq(disposalDeclarations.date, today)))
    .orderBy(disposalDeclarations.id);
  const purchases = await purchasesOf(ctx, tradeDate, [cashAccountId]);
  const creations = await openOrders(
    tx,
    eq(etfOrders.status, "cleared"),
    eq(etfOrders.type, "creation"),
    eq(etfOrders.cashAccountId, cashAccountId),
  );
  const held = await openWithholdings(tx, record);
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
    overdraft: toUnits(record.outstanding ?? "0"),
    netPayable,
    alreadyWithheld: sumUnits(
      held.map((row) => roundHalfUp(toDec(stillWithheld(row)).times(heldCloses.get(row.assetId)?.price ?? row.price))),
    ),
  });
  const increases = new Map(deliveries.map((delivery) => [positionId(delivery), toUnits(delivery.quantity)]));
  const candidates = [
    ...declared.map((row) => ({ ...row, quantity: toUnits(row.quantity) })),
    ...purchases.toReversed(),
    ...creations
      .toReversed()
      .map(({ accountId, etfId, shares }) => ({ accountId, assetId: etfId, quantity: toUnits(shares) })),
  ].filter((candidate) => increases.has(positionId(candidate)));
  const taken = planWithholding({ cap, candidates, increases, priceOf });
  await withhold(ctx, record, [...taken.values()], () => CLEARING_ACCOUNT, priceOf);
  await tx
    .update(etfDefaults)
    .set({ cap: fromUnits(cap), netPayable: fromUnits(netPayable) })
    .where(eq(etfDefaults.id, record.id));
  return taken;
}

async function openDefault(
  ctx: DepositoryContext,
  { id: cashAccountId, orgId }: Account,
  overdraft: string,
): Promise<void> {
  const { tx, today } = ctx;
  await tx.insert(etfDefaults).values({
    kind: "cash",
    participantOrgId: orgId,
    cashAccountId,
    tradeDate: ctx.calendar.addTradingDays(today, -1),
    date: today,
    amount: overdraft,
    outstanding: overdraft,
    accruedTo: today,
    penalty: "0",
    status: "unresolved",
  });
  await restrictForDefault(ctx, orgId);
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

/** §5.3, after the net cash. Returns what is withheld from each net buyer, by position. */
export async function handleCashDefaults(
  ctx: DepositoryContext,
  purchases: NetDelivery[],
): Promise<Map<PositionId, Units>> {
  const { tx, today } = ctx;
  const earlier = await openCashDefaults(tx);
  const known = new Set(earlier.map(({ cashAccountId }) => cashAccountId));
  const overdrawn = await tx
    .select({ account: accounts, overdraft: defaults.overdraft })
    .from(defaults)
    .innerJoin(accounts, eq(accounts.id, defaults.accountId))
    .where(
      and(eq(defaults.date, today), isNull(defaults.curedAt), eq(accounts.kind, "sz_reserve"), isNull(accounts.fundId)),
    );
  for (const { account, overdraft } of overdrawn)
    if (!known.has(account.id)) await openDefault(ctx, account as Account, overdraft);
  const withheld = new Map<PositionId, Units>();
  for (const open of await openCashDefaults(tx)) {
    const record = await reviewDefault(ctx, open);
    if (record.status === "cured") continue;
    const unpaid = purchases.filter(({ cashAccountId }) => cashAccountId === record.cashAccountId);
    const taken = await withholdFrom(ctx, record, unpaid);
    for (const [id, { quantity }] of taken) withheld.set(id, quantity);
  }
  return withheld;
}
