import { and, eq, gt, isNotNull } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { headed, type Text } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { fundLabel } from "@/server/register/shown/fund-label";
import { assetsOf, type Fund, isSelling } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";

/** Any broker may trade a listed fund, so those whose clients hold it are told as well as those on its list. */
export async function tellSellers(ctx: DepositoryContext, fund: Fund, news: Text): Promise<void> {
  const { tx, today } = ctx;
  const directory = await loadDirectory(tx);
  const keepers = await tx
    .selectDistinct({ orgId: accounts.orgId })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(anyOf(balances.assetId, assetsOf(fund)), gt(balances.balance, "0"), isNotNull(accounts.orgId)));
  const listed = [...fund.distributors.keys()].filter((orgId) => isSelling(fund, orgId, today));
  const sellers = distinct([...listed, ...keepers.flatMap(({ orgId }) => orgId ?? [])]).filter((orgId) =>
    sellerRoles.some((role) => directory.byId(orgId).roles.includes(role)),
  );
  const message = headed(fundLabel(fund), news);
  const page = linkTo("conversions", { filters: { fund: fund.code } });
  await notify(
    ctx,
    sellers.map((orgId) => ({ orgId, message, page })),
  );
}

export async function tellManager(ctx: DepositoryContext, fund: Fund, message: Text): Promise<void> {
  const page = linkTo("conversions", { filters: { fund: fund.code } });
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page }]);
}
