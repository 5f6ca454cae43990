import { and, eq, lt } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { isCashAccount } from "./cash";

export async function overdrafts({ tx, actor }: ActorContext): Promise<Task[]> {
  const rows = await tx
    .select({ number: accounts.number, balance: balances.balance })
    .from(accounts)
    .innerJoin(balances, eq(balances.accountId, accounts.id))
    .where(and(isCashAccount, accountsVisibleTo(actor), lt(balances.balance, "0")));
  return rows.map(({ number, balance }) => {
    const overdraft = withSeparators(balance.replace("-", ""));
    const message = t(
      `${number} 透支 ${overdraft} 元，须立即补足。`,
      `${number} is overdrawn by ${overdraft}, and must be made good now.`,
    );
    return { message, page: linkTo("cash"), urgent: true };
  });
}
