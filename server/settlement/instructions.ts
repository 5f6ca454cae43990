import { sql } from "drizzle-orm";
import { type Copy, copyOf, numberArray, reserveIds, selectValues } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { instructions } from "@/db/schema/ledger";
import { present } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import type { Instruction, Leg } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";

export type StoredInstruction = Instruction & { id: number };

/** A leg as JSON. It is an array, not an object, so that millions of them do not each repeat the names of their fields. */
type StoredLeg = [accountId: number, assetId: number, amount: string, lots?: Pick<Leg, "lot" | "take">];

const encode = ({ accountId, assetId, amount, lot, take }: Leg): StoredLeg =>
  lot || take ? [accountId, assetId, fromUnits(amount), { lot, take }] : [accountId, assetId, fromUnits(amount)];

const decode = ([accountId, assetId, amount, lots]: StoredLeg): Leg => ({
  accountId,
  assetId,
  amount: toUnits(amount),
  lot: lots?.lot,
  take: lots?.take,
});

export const idOf = (instruction: Instruction): number => present(instruction.id, "a stored instruction's id");

/** Gives each instruction its id, and returns the COPY that stores them. The caller must send it. */
export async function numberInstructions(tx: DepositoryTx, fresh: Instruction[]): Promise<Copy> {
  const nextId = await reserveIds(tx, instructions, fresh.length);
  for (const instruction of fresh) instruction.id = nextId();
  return copyOf(instructions, fresh, ({ id, kind, reference, legs }) => ({
    id,
    kind,
    reference,
    legs: legs.filter((leg) => leg.amount !== 0n).map(encode),
  }));
}

/** In the order of `ids`. `offset 0` makes each one look-up in the index, whatever the planner's statistics say. */
export async function loadInstructions(tx: DepositoryTx, ids: number[]): Promise<StoredInstruction[]> {
  const rows = await selectValues<[kind: EntryKind, reference: string, legs: StoredLeg[]]>(
    tx,
    sql`select kind, reference, legs
      from unnest(${numberArray(ids, (id) => id)}::bigint[]) with ordinality as wanted (id, place),
        lateral (select * from instructions where id = wanted.id offset 0) as found
      order by place`,
  );
  return ids.map((id, index) => {
    const [kind, reference, legs] = present(rows[index], "a queued instruction");
    return { id, kind, reference, legs: legs.map(decode) };
  });
}
