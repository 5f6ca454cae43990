import { withSeparators } from "@/lib/figures";
import type { PositionKey } from "@/server/engine/instruction";
import { formatShares, type Units } from "@/server/engine/money";
import type { Account } from "@/server/register/accounts/accounts";

/** A quantity of one security in one account, on which a command acts. It need not be the whole balance. */
export type Holding = PositionKey & { account: Account; securityCode: string; quantity: Units };

export const sharesText = (quantity: Units): string => withSeparators(formatShares(quantity));
