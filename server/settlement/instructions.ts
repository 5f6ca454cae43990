import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { instructions } from "@/db/schema/ledger";
import { indexBy } from "@/lib/collections";
import { present } from "@/lib/refusal";
import type { Instruction, Leg } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";

export type StoredInstruction = Instruction & { id: number };

/** A tuple, because a day stores millions of them. */
type StoredLeg = [accountId: number, assetId: number, amount: string, lots?: Pick<Leg, "lot" | "take">];

const encode = ({ accountId, assetId, amount, lot, take }: Leg): StoredLeg =>
  lot || take ? [accountId, assetId, fromUnits(amount), { lot, take }] : [accountId, assetId, fromUnits(amount)];

const decode = ([accountId, assetId, amount, lots]: StoredLeg): Leg => ({
  accountId,
  assetId,
  amount: toUnits(amount),
  ...lots,
});

export const idOf = (instruction: Instruction): number => present(instruction.id, "a stored instruction's id");

/** Gives each instruction its id. */
export async function storeInstructions(tx: Tx, fresh: Instruction[]): Promise<void> {
  const nextId = await reserveIds(tx, instructions, fresh.length);
  const rows = fresh.map((instruction) => {
    instruction.id = nextId();
    return { ...instruction, legs: instruction.legs.filter((leg) => leg.amount !== 0n).map(encode) };
  });
  await copyRows(tx, instructions, rows);
}

/** In the order of `ids`. */
export async function loadInstructions(tx: Tx, ids: number[]): Promise<StoredInstruction[]> {
  const rows = indexBy(await tx.select().from(instructions).where(anyOf(instructions.id, ids)), (row) => row.id);
  return ids.map((id) => {
    const row = present(rows.get(id), "a queued instruction");
    return { ...row, legs: (row.legs as StoredLeg[]).map(decode) };
  });
}
