import { and, eq, max, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { accounts } from "@/db/schema/register";
import { indexBy } from "@/lib/collections";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import type { Entry } from "./entry";

// A fund account's number is its registrar's code and ten more digits, as in 990000000001. A holder has one number at
// each registrar, whichever distributor opens the account.

const NUMBER_LENGTH = 12;

/** The series that new numbers continue. It leaves out those whose third digit is 9. */
const ISSUED_IN_TURN = "^9[89][0-8][0-9]{9}$";

export const isFundAccount = eq(accounts.kind, "open_fund");

export const registrarOf = (accountNumber: string): string => accountNumber.slice(0, 2);

export type IssuedNumbers = {
  /** The numbers of the holders that the records name, by registrar and identity number. */
  byHolder: Map<string, string>;
  /** The highest number at each registrar. */
  highest: Map<string, bigint>;
  /** By number: those of the accounts that the records name which exist, at any distributor. */
  named: Map<string, Account>;
};

/** It takes the lock on account numbers, so that no other firm can issue one before this transaction ends. */
export async function loadIssuedNumbers(tx: DepositoryTx, entries: Entry[]): Promise<IssuedNumbers> {
  await lockAccountNumbers(tx);
  const idNumbers = entries.flatMap(({ record }) => record.CertificateNo?.toUpperCase() ?? []);
  const holders = await selectAccounts(tx, and(isFundAccount, anyOf(accounts.idNumber, idNumbers)));
  const registrar = sql<string>`left(${accounts.number}, 2)`;
  const highest = await tx
    .select({ registrar, number: max(accounts.number) })
    .from(accounts)
    .where(and(isFundAccount, sql`${accounts.number} ~ ${ISSUED_IN_TURN}`))
    .groupBy(registrar);
  const numbers = entries.flatMap(({ record }) => record.TAAccountID?.toUpperCase() ?? []);
  const named = await selectAccounts(tx, and(isFundAccount, anyOf(accounts.number, numbers)));
  return {
    byHolder: new Map(holders.map(({ number, idNumber }) => [registrarOf(number) + idNumber, number])),
    highest: new Map(highest.map((row) => [row.registrar, BigInt(row.number ?? 0)])),
    named: indexBy(named, ({ number }) => number),
  };
}

/** Returns a function that gives the number of a record's holder, and issues the next one to a holder who has none. */
export function numbererOf({ byHolder, highest }: IssuedNumbers): (entry: Entry) => string {
  return ({ record, registrar }) => {
    const holder = registrar + record.CertificateNo?.toUpperCase();
    const known = byHolder.get(holder);
    if (known) return known;
    const next = (highest.get(registrar) ?? BigInt(registrar.padEnd(NUMBER_LENGTH, "0"))) + 1n;
    highest.set(registrar, next);
    byHolder.set(holder, String(next));
    return String(next);
  };
}
