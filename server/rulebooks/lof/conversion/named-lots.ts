import { and, eq, gt, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { entries } from "@/db/schema/ledger";
import { lofOrders } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import { dateOf } from "@/server/engine/dates";
import type { DatedShares, PositionKey } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import { parseTaSerial } from "@/server/rulebooks/lof/jrt0017/serials";
import { conversionArticle as article } from "./plan";

// 2019 guide, chapter 7: a decrease may name the confirmation that brought its shares in. That is the TASerialNO of the
// answer in a 04 or 06 file, or the number of the order itself.

type Named = { account: string; confirmationNo?: string };

/** Gives the lots that a confirmation registered in a holding, oldest first, or refuses. */
export type ConfirmedLotsFinder = (holding: PositionKey, confirmationNo: string) => DatedShares[];

/** An order or a transfer is found by its own number, and a reinvested dividend by the day of its file. */
function keyOf(confirmationNo: string): string {
  const serial = parseTaSerial(confirmationNo);
  if (!serial) return confirmationNo;
  if (serial.series === "dividend") return `dividend ${serial.date}`;
  return `${serial.series === "firstConfirmation" ? "order" : serial.series} ${serial.id}`;
}

export async function loadConfirmedLots(tx: DepositoryTx, rows: Named[]): Promise<ConfirmedLotsFinder> {
  const numbers = distinct(rows.flatMap(({ confirmationNo }) => confirmationNo ?? []));
  const ids = numbers.flatMap((number) => parseTaSerial(number)?.id ?? []);
  const naming = distinct(rows.filter(({ confirmationNo }) => confirmationNo).map(({ account }) => account));
  const found = new Map<string, DatedShares[]>();
  const add = (holding: PositionKey, keys: string[], lots: DatedShares[]): void => {
    for (const key of keys) found.set(`${positionId(holding)} ${key}`, lots);
  };

  const orders = await tx
    .select()
    .from(lofOrders)
    .where(
      and(
        or(anyOf(lofOrders.orderNo, numbers), anyOf(lofOrders.id, ids)),
        anyOf(lofOrders.kind, ["subscription", "purchase"]),
        hasStatus("registered"),
      ),
    );
  for (const { id, orderNo, accountId, fundId, registeredAt, shares } of orders) {
    const registeredOn = dateOf(present(registeredAt, "a registered order's time"));
    const quantity = toUnits(present(shares, "a registered order's shares"));
    add({ accountId, assetId: fundId }, [orderNo, `order ${id}`], [{ registeredOn, quantity }]);
  }

  const transfers = await tx
    .select()
    .from(lofTransfers)
    .where(and(or(anyOf(lofTransfers.orderNo, numbers), anyOf(lofTransfers.id, ids)), eq(lofTransfers.status, "done")));
  for (const { id, orderNo, targetAccountId, fundId, lots } of transfers) {
    const moved = (lots ?? []).map(({ registeredOn, shares }) => ({ registeredOn, quantity: toUnits(shares) }));
    add({ accountId: targetAccountId, assetId: fundId }, [orderNo, `transferIn ${id}`], moved);
  }

  const reinvestments = await tx
    .select({ accountId: entries.accountId, assetId: entries.assetId, amount: entries.amount, at: entries.at })
    .from(accounts)
    .innerJoin(entries, eq(entries.accountId, accounts.id))
    .where(and(anyOf(accounts.number, naming), eq(entries.kind, "lof.reinvestment"), gt(entries.amount, "0")));
  for (const entry of reinvestments) {
    const registeredOn = dateOf(entry.at);
    add(entry, [`dividend ${registeredOn}`], [{ registeredOn, quantity: toUnits(entry.amount) }]);
  }

  return (holding, confirmationNo) => {
    const lots = found.get(`${positionId(holding)} ${keyOf(confirmationNo)}`);
    if (lots) return lots;
    throw new Refusal(
      "NOT_FOUND",
      t(
        `${confirmationNo} 不是该账户在该基金已登记的认购、申购、转入或红利再投资。其他份额请指定登记日期。`,
        `${confirmationNo} is no registered subscription, purchase, transfer in or reinvestment of this account in this fund. For other shares, name the lot's date.`,
      ),
      { field: "confirmationNo", article },
    );
  };
}
