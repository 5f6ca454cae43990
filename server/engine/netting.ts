import { invariant } from "@/lib/refusal";
import { CASH, cashLeg, type Instruction, type Leg } from "./instruction";
import { addToTotal, type Units } from "./money";

/** Multilateral netting: one cash leg for each account that does not come out even. */
export function netCash(instructions: Iterable<Pick<Instruction, "legs">>): Leg[] {
  const nets = new Map<number, Units>();
  for (const { legs } of instructions) {
    for (const leg of legs) {
      invariant(leg.assetId === CASH, "only cash is netted");
      addToTotal(nets, leg.accountId, leg.amount);
    }
  }
  return [...nets].filter(([, amount]) => amount !== 0n).map(([accountId, amount]) => cashLeg(accountId, amount));
}
