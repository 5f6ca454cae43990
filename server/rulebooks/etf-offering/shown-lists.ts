import { and, eq, isNull, type SQL } from "drizzle-orm";
import { etfSubscriptions, offlineShares, subscribedParcels } from "@/db/schema/etf-offering";
import { markets } from "@/lib/choices";
import { masked } from "@/lib/masking";
import {
  parcelFaults,
  parcelStatuses,
  type SubscriptionMethod,
  subscriptionMethods,
} from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { sumUnits, toUnits } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { TableColumn } from "@/server/platform/context/effect-recorder";
import type { SubscribedParcel } from "./in-kind/parcels";
import type { EtfOffering } from "./offering";
import { totalOf } from "./totals";

// An offering's lists, as they are shown to whoever confirms them or approves a step that acts on them.

const rowCount = t("清单行数", "Rows in the list");

const parcelColumns: TableColumn[] = [
  { name: "market", label: terms.market, type: "choice", choices: markets },
  { name: "account", label: terms.account, type: "code" },
  { name: "security", label: terms.security, type: "code" },
  { name: "quantity", label: terms.quantity, type: "shares" },
];

const selectParcels = ({ tx }: DayContext, { id }: EtfOffering, which?: SQL): Promise<SubscribedParcel[]> =>
  tx
    .select()
    .from(subscribedParcels)
    .where(and(eq(subscribedParcels.etfId, id), which))
    .orderBy(subscribedParcels.id);

/**
 * Each filed row, and whether it was taken. It tells what subscribers hold, so a manager sees it only once approved.
 */
export function showDeposits({ effect }: DayContext, parcels: SubscribedParcel[]): void {
  const rows = parcels.map((parcel) => ({ ...parcel, taken: parcel.status === "locked" ? parcel.quantity : null }));
  const takenLabel = t("冻结或划入数量", "Frozen or deposited");
  effect.shares(takenLabel, totalOf(rows, "taken"));
  effect.fact(rowCount, String(rows.length));
  effect.fact(t("有瑕疵而未处理", "Flawed rows"), String(rows.filter(({ fault }) => fault).length));
  effect.table({
    title: t("冻结与调账结果", "Freezes and deposits"),
    columns: [
      ...parcelColumns,
      { name: "taken", label: takenLabel, type: "shares" },
      { name: "status", label: terms.status, type: "choice", choices: parcelStatuses },
      { name: "fault", label: terms.reason, type: "choice", choices: parcelFaults },
    ],
    rows,
  });
}

export async function showDepositList(ctx: DayContext, offering: EtfOffering): Promise<void> {
  if (ctx.effect.isWatched) showDeposits(ctx, await selectParcels(ctx, offering));
}

/** Each parcel that was taken, and how much of it went to the fund. Bonus shares go beside these. */
export async function showTransferList(ctx: DayContext, offering: EtfOffering): Promise<void> {
  const { effect } = ctx;
  if (!effect.isWatched) return;
  const parcels = await selectParcels(ctx, offering, isNull(subscribedParcels.fault));
  const rows = parcels.map((parcel) => ({
    ...parcel,
    left: toUnits(parcel.quantity) - toUnits(parcel.transferred ?? "0"),
  }));
  const transferredLabel = t("过户给基金（不含红股）", "To the fund, before bonus shares");
  const leftLabel = t("解冻或退还给认购人", "Released to subscribers");
  effect.shares(transferredLabel, totalOf(rows, "transferred"));
  effect.shares(leftLabel, sumUnits(rows.map(({ left }) => left)));
  effect.fact(rowCount, String(rows.length));
  effect.table({
    title: t("组合证券过户清单", "Securities transferred"),
    columns: [
      ...parcelColumns,
      { name: "transferred", label: transferredLabel, type: "shares" },
      { name: "left", label: leftLabel, type: "shares" },
    ],
    rows,
  });
}

/** What a failed offering owes its subscribers in kind. */
export function showReturnedParcels({ effect }: DayContext, parcels: SubscribedParcel[]): void {
  if (parcels.length === 0) return;
  const rows = parcels.map((parcel) => ({ ...parcel, quantity: parcel.transferred ?? parcel.quantity }));
  const title = t("退还或解冻的证券（孳息另退）", "Securities returned or released, before their income");
  effect.shares(title, totalOf(rows, "quantity"));
  effect.table({ title, columns: parcelColumns, rows });
}

export async function showInterestList({ tx, effect }: DayContext, { id }: EtfOffering): Promise<void> {
  if (!effect.isWatched) return;
  const { etfId, status, orderNo, account, validAmount, interest, interestShares } = etfSubscriptions;
  const rows = await tx
    .select({ orderNo, account, validAmount, interest, interestShares })
    .from(etfSubscriptions)
    .where(and(eq(etfId, id), eq(status, "paid")))
    .orderBy(etfSubscriptions.id);
  effect.shares(terms.interestShares, totalOf(rows, "interestShares"));
  effect.cash(terms.interest, totalOf(rows, "interest"));
  effect.fact(rowCount, String(rows.length));
  effect.table({
    title: t("利息转份额名册", "Interest shares"),
    columns: [
      { name: "orderNo", label: terms.orderNo, type: "code" },
      { name: "account", label: terms.account, type: "code" },
      { name: "validAmount", label: t("有效金额", "Valid amount"), type: "money" },
      { name: "interest", label: terms.interest, type: "money" },
      { name: "interestShares", label: terms.interestShares, type: "shares" },
    ],
    rows,
  });
}

const OFFLINE_SHARES = t("网下份额", "Shares offline");

type Filed = { shares: string }[];

/** The file's own rows are shown with the application. This adds what they replace. */
export function showOfflineFiling({ effect }: DayContext, { rows, replaced }: { rows: Filed; replaced: Filed }): void {
  effect.shares(OFFLINE_SHARES, totalOf(rows, "shares"));
  if (replaced.length === 0) return;
  effect.shares(t("被替换的上次申报", "Replaces the last filing of"), totalOf(replaced, "shares"));
  effect.change(rowCount, String(replaced.length), String(rows.length));
}

export async function showOfflineList({ tx, effect }: DayContext, { id }: EtfOffering): Promise<void> {
  if (!effect.isWatched) return;
  const rows = await tx.select().from(offlineShares).where(eq(offlineShares.etfId, id)).orderBy(offlineShares.id);
  effect.shares(OFFLINE_SHARES, totalOf(rows, "shares"));
  effect.fact(rowCount, String(rows.length));
  effect.table({
    title: t("证券登记申报明细清单", "Offline shares as filed"),
    columns: [
      { name: "account", label: terms.account, type: "code" },
      { name: "holderName", label: terms.holderName, type: "text" },
      { name: "idNumber", label: terms.idNumber, type: "code" },
      { name: "subAccount", label: terms.subAccount, type: "code" },
      { name: "method", label: terms.method, type: "choice", choices: subscriptionMethods },
      { name: "shares", label: terms.shares, type: "shares" },
    ],
    rows: rows.map((row) => ({ ...row, idNumber: masked(row.idNumber) })),
  });
}

type OnlineAllotment = { account: string; validShares: string | null; interestShares: string | null };

/** Who gets the shares that registration issues. */
export function showAllotments(
  { effect }: DayContext,
  online: OnlineAllotment[],
  offline: { account: string; shares: string; method: SubscriptionMethod }[],
): void {
  if (!effect.isWatched) return;
  effect.shares(t("网上认购份额", "Shares online"), totalOf(online, "validShares"));
  effect.shares(terms.interestShares, totalOf(online, "interestShares"));
  effect.shares(OFFLINE_SHARES, totalOf(offline, "shares"));
  const onlineRows = online.map(({ account, validShares, interestShares }) => ({
    account,
    method: "online_cash" satisfies SubscriptionMethod,
    shares: toUnits(validShares ?? "0") + toUnits(interestShares ?? "0"),
  }));
  effect.table({
    title: t("登记的份额", "Shares to register"),
    columns: [
      { name: "account", label: terms.account, type: "code" },
      { name: "method", label: terms.method, type: "choice", choices: subscriptionMethods },
      { name: "shares", label: terms.shares, type: "shares" },
    ],
    rows: [...onlineRows, ...offline],
  });
}
