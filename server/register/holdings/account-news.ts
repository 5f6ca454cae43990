import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { Text } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";

type News = { message: Text; tab: "holds" | "movements" };

const tell = (ctx: DayContext, orgIds: (number | null)[], { message, tab }: News): Promise<void> =>
  notify(
    ctx,
    distinct(orgIds.filter((orgId) => orgId !== null)).map((orgId) => ({
      orgId,
      message,
      page: linkTo("holdings", { tab }),
    })),
  );

/** Tells the account's keeper and, where the account is a qualified investor's, that investor. */
export const tellKeeperAndInvestor = (ctx: DayContext, account: Account, news: News): Promise<void> =>
  tell(ctx, [account.orgId, account.investorOrgId], news);

/** For what the keeper itself applied for: it hears of that through its application. */
export const tellInvestor = (ctx: DayContext, account: Account, news: News): Promise<void> =>
  tell(ctx, [account.investorOrgId], news);
