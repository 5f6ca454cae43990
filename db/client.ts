import { sql } from "drizzle-orm";
import { drizzle, type PostgresJsDatabase } from "drizzle-orm/postgres-js";
import type postgres from "postgres";
import { openClient } from "./settings";

export type Db = PostgresJsDatabase & { $client: postgres.Sql };
export type Tx = Parameters<Parameters<Db["transaction"]>[0]>[0];

declare const seesEveryTenant: unique symbol;

/**
 * A transaction with the depository's privilege: row-level security does not confine it, and it may write the ledger.
 * Only `depositoryTransaction` and `unsafeAsDepository` make one, so code that takes one cannot be called as a tenant.
 */
export type DepositoryTx = Tx & { readonly [seesEveryTenant]: true };

/** A context whose transaction has that privilege. */
export type Privileged<Context> = Context & { tx: DepositoryTx };

export type TransactionKind = "read" | "write";

const POOL_SIZE = 12;
const TENANT_ROLE = "jiesuan_tenant";
const OWNER_ROLE = "none";

/** Drizzle prepares only the queries that it is given a name for. Any other costs a second round trip, each time. */
function prepareEveryQuery(driver: postgres.Sql): void {
  const { unsafe } = driver;
  driver.unsafe = ((text: string, values: never[] = []) => unsafe(text, values, { prepare: true })) as typeof unsafe;
}

/** Outside the transactions below, a connection is a role that is granted nothing. */
export function connect(url: string): Db {
  const client = openClient(url, {
    max: POOL_SIZE,
    connection: {
      role: "jiesuan_outsider",
      // The working set is in memory or on a solid-state disk. At the default cost, the planner would scan a whole
      // table rather than look up a batch of keys in its index.
      random_page_cost: "1.1",
      jit: "off",
      // Keeps parallel workers for long queries. For a page they take longer to start than they save, and take cores from other users.
      parallel_setup_cost: "100000",
      // One firm has ten rows and another a million, so a prepared statement is still planned for its values.
      plan_cache_mode: "force_custom_plan",
    },
  });
  return drizzle(client, { casing: "snake_case" });
}

export const disconnect = (db: Db): Promise<void> => db.$client.end({ timeout: 5 });

async function becomeRole(tx: Tx, role: string): Promise<void> {
  await tx.execute(sql`select set_config('role', ${role}, true)`);
}

/** From here on, row-level security shows this transaction one organisation's rows. */
export async function confineToTenant(tx: DepositoryTx, orgId: number): Promise<void> {
  await tx.execute(
    sql`select set_config('app.org_id', ${String(orgId)}, true), set_config('role', ${TENANT_ROLE}, true)`,
  );
}

const readOnly = new WeakSet<Tx>();

/** A check that serves both an estimate and an order asks this, because only the order may take locks. */
export const isReadOnly = (tx: Tx): boolean => readOnly.has(tx);

/** Sees every tenant. A read works on one snapshot, so its figures agree with each other. */
export function depositoryTransaction<T>(
  db: Db,
  kind: TransactionKind,
  work: (tx: DepositoryTx) => Promise<T>,
): Promise<T> {
  return db.transaction(async (tx) => {
    prepareEveryQuery(driverOf(tx));
    if (kind === "read") readOnly.add(tx);
    const mode = kind === "read" ? "repeatable read, read only" : "read committed, read write";
    await driverOf(tx).unsafe(`set transaction isolation level ${mode}; set local role ${OWNER_ROLE}`);
    return work(tx as DepositoryTx);
  });
}

/**
 * Lifts row-level security while `work` runs. Keep to it only the statements that need it, and let nothing that they
 * read reach the tenant unfiltered.
 */
export async function unsafeAsDepository<Context extends { tx: Tx }, T>(
  context: Context,
  work: (depository: Privileged<Context>) => Promise<T>,
): Promise<T> {
  const { tx } = context;
  const depository = context as Privileged<Context>;
  const [before] = await tx.execute<{ role: string }>(sql`select current_setting('role') as role`);
  if (!before || before.role === OWNER_ROLE) return work(depository);
  await becomeRole(tx, OWNER_ROLE);
  const result = await work(depository).catch(async (error: unknown) => {
    // After a failed statement this fails too, and the rollback restores the role instead.
    await becomeRole(tx, before.role).catch(() => {});
    throw error;
  });
  await becomeRole(tx, before.role);
  return result;
}

class Rehearsed<T> {
  constructor(readonly result: T) {}
}

const rehearsing = new WeakSet<Tx>();

export const isRehearsing = (tx: Tx): boolean => rehearsing.has(tx);

/** Runs `work` for its result or its refusal, then undoes all that it wrote. */
export async function rehearse<T>(tx: Tx, work: () => Promise<T>): Promise<T> {
  const isOutermost = !rehearsing.has(tx);
  rehearsing.add(tx);
  try {
    return await tx.transaction<T>(async () => {
      throw new Rehearsed(await work());
    });
  } catch (thrown) {
    if (thrown instanceof Rehearsed) return thrown.result;
    throw thrown;
  } finally {
    if (isOutermost) rehearsing.delete(tx);
  }
}

/** The driver under a transaction, for COPY. Drizzle keeps it internal. */
export const driverOf = (tx: Tx): postgres.Sql =>
  (tx as unknown as { session: { client: postgres.Sql } }).session.client;
