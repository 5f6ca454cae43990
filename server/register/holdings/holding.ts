import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import type { Account } from "@/server/register/accounts/accounts";

/** A quantity of one security in one account, on which a command acts. It need not be the whole balance. */
export type Holding = PositionKey & { account: Account; securityCode: string; quantity: Units };

export const wholeSharesOnly = (field: string): Refusal =>
  new Refusal("NOT_WHOLE", t("场内份额须为整数。", "On-exchange shares are whole."), { field });
