import { and, eq, type SQL, sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { repurchaseContracts, type repurchaseTrades } from "@/db/schema/repurchase";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { Refusal } from "@/lib/refusal";
import { type ContractStatus, contractStatuses } from "@/lib/rulebooks/repurchase/choices";
import { type Text, t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { type Actor, isOperator } from "@/server/platform/context/context";

export type Contract = typeof repurchaseContracts.$inferSelect;
export type RepurchaseTrade = typeof repurchaseTrades.$inferSelect;

/** The statuses in which a contract's securities are in the broker's dedicated account. */
export const HOLDING_STATUSES: ContractStatus[] = ["open", "repurchasing", "terminating", "blocked"];

export const contractsVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : eq(repurchaseContracts.orgId, actor.orgId);

export const contractNotFound = (number: string): Refusal =>
  new Refusal("NOT_FOUND", t(`找不到合约 ${number}。`, `The contract ${number} was not found.`), {
    field: "contractNo",
  });

export async function findContract(tx: Tx, number: string, scope?: SQL): Promise<Contract> {
  const [contract] = await tx
    .select()
    .from(repurchaseContracts)
    .where(and(eq(repurchaseContracts.number, number), scope));
  if (!contract) throw contractNotFound(number);
  return contract;
}

export function requireOpenContract({ number, status }: Pick<Contract, "number" | "status">, article: Text): void {
  if (status === "open") return;
  const name = contractStatuses[status];
  throw new Refusal(
    "WRONG_STATUS",
    t(`合约 ${number} 为“${name.zh}”，不是待购回状态。`, `The contract ${number} is "${name.en}", not open.`),
    { field: "contractNo", article },
  );
}

export const contractPage = ({ number }: Pick<Contract, "number">): PageLink =>
  linkTo("repurchase", { record: number });

export const dedicatedHolding = ({ dedicatedAccountId, securityId }: Contract): PositionKey => ({
  accountId: dedicatedAccountId,
  assetId: securityId,
});

/** Its securities, less any that a court has seized. */
export const sharesLeft = ({ quantity, seizedQuantity }: Contract): Units =>
  toUnits(quantity) - toUnits(seizedQuantity);

/** The reference of a contract's commitments: on its client's securities at first, and then in the dedicated account. */
export const claimOf = ({ id }: Pick<Contract, "id">): string => `repurchase/${id}`;

/** `claimOf`, in SQL. */
export const contractReference: SQL = sql`'repurchase/' || ${repurchaseContracts.id}`;
