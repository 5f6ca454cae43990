import { and, eq, inArray, or, type SQL } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { etfOrders, etfs, pcfs, specificInvestors } from "@/db/schema/etf";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { present, Refusal } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import { acceptedReply, loadReferences, type OrdersReply, orderNumber } from "@/server/clearing/intake/order-numbers";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows, singly } from "@/server/platform/validation/batch";
import { loadAccountFinder, selectAccounts } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { type Etf, loadEtfFinder, lockEtfs } from "@/server/rulebooks/etf/funds/funds";
import { crossMarketWindow, exchangeWindow } from "@/server/rulebooks/etf/hours";
import { basketFeeRate, workBasket } from "@/server/rulebooks/etf/pcf/basket";
import { loadComponents } from "@/server/rulebooks/etf/pcf/component-prices";
import { loadGoldQuotas } from "@/server/rulebooks/etf/settlement/gold";
import { parcelsOf, shortfallReason } from "@/server/rulebooks/etf/settlement/legs";
import { type Claim, Claims, storeClaims } from "@/server/settlement/claims";
import { dealingUse, loadGoldChecks, requireAccountUse } from "./eligibility";
import { DayLimits } from "./limits";
import {
  checkAgainstPcf,
  claimsOf,
  type EtfOrderRow,
  etfOrderRow,
  modeOf,
  redemptionUse,
  shanghaiSideOf,
} from "./order-checks";
import { loadOrderDoubter } from "./order-doubts";
import { type EtfOrder, type NewEtfOrder, openOrders, settlesBy } from "./orders";
import { loadPermissions, notFiled, type Placer } from "./permissions";
import { namingSubject, showNewOrders } from "./shown-orders";

type Checked = { order: NewEtfOrder; etf: Etf; claims: Claim[] };

/** A broker uses the accounts that it keeps, and a manager those filed with it. */
const usableAccounts = (tx: Tx, { role, firm }: Placer): SQL | undefined => {
  const filed = (column: PgColumn): SQL =>
    inArray(
      accounts.id,
      tx.select({ id: column }).from(specificInvestors).where(eq(specificInvestors.managerOrgId, firm.id)),
    );
  return and(
    eq(accounts.kind, "securities"),
    role === "broker"
      ? eq(accounts.orgId, firm.id)
      : or(filed(specificInvestors.shenzhenAccountId), filed(specificInvestors.shanghaiAccountId)),
  );
};

/** Step 3: the cash that the manager will collect later must be there now. */
function requireCashCover(cover: Map<number, Units>, { type, cash, estimatedCash, cashAccountId }: NewEtfOrder): void {
  const needed = type === "creation" ? toUnits(cash) + toUnits(estimatedCash) : -toUnits(estimatedCash);
  const left = (cover.get(cashAccountId) ?? 0n) - needed;
  if (needed <= 0n) return;
  const shown = withSeparators(fromUnits(needed));
  if (left < 0n)
    throw new Refusal(
      "INSUFFICIENT_CASH",
      t(
        `现金替代与预估现金差额共 ${shown} 元，结算备付金不足。`,
        `Its substitution and estimated cash difference come to ${shown}, and the reserve holds less.`,
      ),
      { field: "shares", article: etfGuide("4.4.3.1") },
    );
  cover.set(cashAccountId, left);
}

function requireOwnShares(holdings: Claims, { accountId, etfId, mode, shares }: NewEtfOrder): void {
  if (holdings.available({ accountId, assetId: etfId }, redemptionUse(mode)) >= toUnits(shares)) return;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t("该账户可赎回的份额不足。", "The account has fewer shares than that to redeem."),
    { field: "shares" },
  );
}

async function loadCashCover({ tx }: DayContext): Promise<Map<number, Units>> {
  const reserves = await tx
    .select({ id: accounts.id, balance: balances.balance })
    .from(accounts)
    .innerJoin(balances, eq(balances.accountId, accounts.id))
    .where(eq(accounts.kind, "sz_reserve"));
  const cover = new Map(reserves.map(({ id, balance }) => [id, toUnits(balance)]));
  for (const { cashAccountId, cash, estimatedCash } of await openOrders(
    tx,
    settlesBy("confirmed"),
    eq(etfOrders.type, "creation"),
  )) {
    cover.set(cashAccountId, (cover.get(cashAccountId) ?? 0n) - toUnits(cash) - toUnits(estimatedCash));
  }
  return cover;
}

/** Every rule. Of other firms' figures a refusal gives none. */
async function checkEtfOrders(ctx: PrivilegedActorContext, placer: Placer, rows: EtfOrderRow[]): Promise<Checked[]> {
  const { tx, today, now, calendar } = ctx;
  const funds = await tx
    .select()
    .from(etfs)
    .where(
      anyOf(
        etfs.code,
        rows.map(({ fund }) => fund),
      ),
    );
  const ids = funds.map(({ id }) => id);
  const findEtf = await loadEtfFinder(
    tx,
    and(anyOf(etfs.id, ids), placer.role === "manager" ? eq(etfs.managerOrgId, placer.firm.id) : undefined),
  );
  const lists = new Map(
    (
      await tx
        .select()
        .from(pcfs)
        .where(and(anyOf(pcfs.etfId, ids), eq(pcfs.tradingDay, today)))
    ).map(({ etfId, list }) => [etfId, list]),
  );
  const usable = await selectAccounts(
    tx,
    and(
      usableAccounts(tx, placer),
      placer.role === "broker"
        ? anyOf(
            accounts.number,
            rows.flatMap(({ account, shanghaiAccount = "" }) => [account, shanghaiAccount]),
          )
        : undefined,
    ),
  );
  const numbers = usable.map(({ number }) => number);
  const findAccount = await loadAccountFinder(tx, numbers, usableAccounts(tx, placer));
  const fundAccounts = await selectAccounts(tx, and(anyOf(accounts.fundId, ids), eq(accounts.kind, "securities")));
  const holdings = await Claims.load(ctx, [...numbers, ...fundAccounts.map(({ number }) => number)]);
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const settlementAccount = await loadSettlementAccounts(tx);
  const lookUp = await loadComponents(tx, [...lists.values()], today);
  const permissions = await loadPermissions(ctx, placer);
  const restrictions = await loadRestrictions(ctx);
  const limits = await DayLimits.load(ctx, ids);
  const cover = await loadCashCover(ctx);
  const requireGoldCheck = await loadGoldChecks(tx, numbers);
  const requireGoldQuota = await loadGoldQuotas(ctx);
  const useReference = await loadReferences(ctx, etfOrders, rows);
  const doubtOrder = await loadOrderDoubter(ctx, ids, lookUp);

  return checkRows(rows, (row, rowNumber) => {
    const { type, shares } = row;
    useReference(row.reference);
    const etf = findEtf(row.fund);
    const { method, mode } = modeOf(etf, row);
    const crossMarket = mode.shares === "confirmed";
    requireOpen(ctx, crossMarket ? crossMarketWindow : exchangeWindow);
    if (placer.role === "manager" && !numbers.includes(row.account)) throw notFiled(row.account);
    const account = findAccount(row.account, "account", { subAccount: row.subAccount });
    requireAccountUse(account, dealingUse(etf.type, method));
    permissions.require(etf, mode, account);
    const [pcf, unitCount] = checkAgainstPcf(etf, lists.get(etf.id), row);
    const participant = directory.acting(units.participantOf(account, today), "account");
    restrictions(participant, type, "account");
    const shanghai = crossMarket
      ? shanghaiSideOf(account, row.shanghaiAccount ?? permissions.filedShanghai(etf, account), findAccount)
      : undefined;
    const { basket, cash, fee } = workBasket({
      pcf,
      type,
      mode,
      units: unitCount,
      lookUp,
      feeRate: (market) => basketFeeRate(etf, market, today),
      available: (market, assetId) =>
        holdings.available(
          { accountId: market === "SH" ? present(shanghai, "a Shanghai account").id : account.id, assetId },
          "create",
        ),
    });
    const order: NewEtfOrder = {
      orgId: placer.firm.id,
      reference: row.reference ?? null,
      managerOrgId: etf.managerOrgId,
      participantOrgId: participant.id,
      etfId: etf.id,
      type,
      method,
      mode,
      cashAccountId: settlementAccount(participant, "sz_reserve", { field: "account", article: etfGuide("4.1.3") }).id,
      accountId: account.id,
      account: account.number,
      subAccount: account.subAccount,
      shanghaiAccountId: shanghai?.id ?? null,
      tradeDate: today,
      placedAt: now,
      settlementDate: calendar.addTradingDays(today, mode.lag),
      shares,
      units: unitCount,
      basket,
      cash: fromUnits(cash),
      fee: fromUnits(fee),
      estimatedCash: fromUnits(mode.cash === "none" ? 0n : toUnits(pcf.estimatedCash) * BigInt(unitCount)),
      status: "accepted",
      reason: null,
      tickNo: null,
      tickedAt: null,
      confirmedAt: null,
      finishedAt: null,
    };
    limits.require(etf, pcf, order);
    if (mode.shares === "register") requireGoldCheck(etf, account);
    if (mode.shares === "register" && type === "redemption")
      requireGoldQuota(order, holdings.available({ accountId: account.id, assetId: etf.id }, "settle"));
    // The redeemer's own shares come first, so that nobody can sound out what the fund holds.
    if (type === "redemption") requireOwnShares(holdings, order);
    const parcels = parcelsOf(order, etf);
    const lacking =
      type === "redemption"
        ? parcels.filter(
            ({ from, assetId, quantity }) => holdings.available({ accountId: from, assetId }, "create") < quantity,
          )
        : [];
    if (lacking.length > 0)
      throw new Refusal(
        "BASKET_SHORT",
        shortfallReason(
          order,
          lacking.slice(0, 3).map(({ from, assetId }) => ({ accountId: from, assetId })),
        ),
        { field: "shares" },
      );
    if (crossMarket) requireCashCover(cover, order);
    const claims = claimsOf(order, parcels);
    holdings.accept(claims, "shares");
    limits.count(order);
    doubtOrder(order, pcf, rowNumber);
    return { order, etf, claims };
  });
}

const placerOf = async ({ tx, actor }: ActorContext, role: Placer["role"]): Promise<Placer> => ({
  role,
  firm: (await loadDirectory(tx)).byId(actor.orgId),
});

const RETURN_CODE = t("返回代码 0000。", " Return code 0000.");

export type EtfOrdersReply = OrdersReply & { returnCode: "0000" };

export const etfOrderIntake = (role: Placer["role"]): Intake<typeof etfOrderRow, EtfOrdersReply> => ({
  key: "etf-orders",
  title: t("ETF 申赎申请", "ETF orders"),
  row: etfOrderRow,
  apply: (ctx, rows) =>
    unsafeAsDepository(ctx, async (depository) => {
      const { tx, today } = ctx;
      await lockEtfs(
        tx,
        (
          await tx
            .select({ id: etfs.id })
            .from(etfs)
            .where(
              anyOf(
                etfs.code,
                rows.map(({ fund }) => fund),
              ),
            )
        ).map(({ id }) => id),
      );
      const checked = await checkEtfOrders(depository, await placerOf(ctx, role), rows);
      showNewOrders(ctx, checked);
      const nextId = await reserveIds(tx, etfOrders, checked.length);
      const orders = checked.map(({ order, claims }) => {
        const id = nextId();
        return { order: { ...order, id, orderNo: orderNumber(today, id, "E") }, claims };
      });
      await copyRows(
        tx,
        etfOrders,
        orders.map(({ order }) => order),
      );
      await storeClaims(
        tx,
        orders.map(({ order, claims }) => ({ reference: order.orderNo, claims })),
      );
      const { message, orderNos } = acceptedReply(orders.map(({ order }) => order.orderNo));
      return { orderNos, returnCode: "0000", message: namingSubject(ctx, joinTexts([message, RETURN_CODE], "")) };
    }),
});

export type EtfEstimate = Pick<
  EtfOrder,
  "type" | "mode" | "units" | "basket" | "cash" | "fee" | "estimatedCash" | "settlementDate"
>;

export function estimateEtfOrder(ctx: ActorContext, role: Placer["role"], row: EtfOrderRow): Promise<EtfEstimate> {
  return unsafeAsDepository(ctx, async (depository) => {
    const [checked] = await singly(checkEtfOrders(depository, await placerOf(ctx, role), [row]));
    const { type, mode, units, basket, cash, fee, estimatedCash, settlementDate } = present(
      checked,
      "the checked order",
    ).order;
    return { type, mode, units, basket, cash, fee, estimatedCash, settlementDate };
  });
}
