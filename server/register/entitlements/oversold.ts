import { corporateActionKinds } from "@/lib/corporate-action-choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { sharesText, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseExceptions } from "@/server/platform/timetable/exceptions";
import type { Account } from "@/server/register/accounts/accounts";
import type { NamedAction } from "./announcements";

/** `shares` is negative: what the account holds, less what it has sold and not delivered. */
type Oversold = { account: Pick<Account, "id" | "number" | "orgId">; shares: Units };

/**
 * A buyer earns on its shares even if its seller never had them, so an action's total then exceeds what the shares in
 * issue earn. The excess is the seller's debt, which the operator must recover.
 */
export async function reportOversold(ctx: DepositoryContext, action: NamedAction, oversold: Oversold[]): Promise<void> {
  const { code, recordDate, perShare } = action;
  const name = corporateActionKinds[action.kind];
  const debts = oversold.map(({ account, shares }) => {
    const short = sharesText(-shares);
    const message = t(
      `账户 ${account.number} 在 ${recordDate} 卖出未交付的 ${code} 比其持有的多 ${short} 份。买方已就这部分获得${name.zh}（每份 ${perShare}），权益总额因此多出，应向该账户的结算参与人追偿。`,
      `On ${recordDate}, ${account.number} had ${short} more shares of ${code} to deliver than it held. Their buyers have earned "${name.en}" on them, at ${perShare} each, so the total is that much too high. Its participant owes the excess.`,
    );
    const key = `entitlements.oversold:${action.id}:${recordDate}:${account.id}`;
    return { key, code: "SECURITIES_DEFAULT" as const, message, orgId: account.orgId };
  });
  const raised = await raiseExceptions(ctx, debts);
  await notify(
    ctx,
    raised.map(({ orgId, message }) => ({ orgId, message, page: linkTo("holdings") })),
  );
}
