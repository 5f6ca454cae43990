import type { IsoDate } from "@/server/engine/dates";

export function signedDue(accountId: number, date: IsoDate, amount: string, netted: boolean): CashDue {
  const pays = amount.startsWith("-");
  return { accountId, date, pay: pays ? amount.slice(1) : "0", receive: pays ? "0" : amount, netted };
}

/** Cash that one of the actor's accounts will pay and receive on a day. Receipts offset payments only when netted. */
export type CashDue = { accountId: number; date: IsoDate; pay: string; receive: string; netted: boolean };
