import { and, eq, isNull } from "drizzle-orm";
import { anyOf, copyRows } from "@/db/bulk";
import { offlineShares, subscribedParcels } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import type { SubscriptionMethod } from "@/lib/rulebooks/etf-offering/choices";
import { counted, t } from "@/lib/text";
import { formatShares, sumUnits, toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { form } from "@/server/platform/validation/schema";
import { loadAccountsById, selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { loadGoldChecks, requireAccountUse } from "@/server/rulebooks/etf/orders/eligibility";
import { basketTransferForm } from "./basket-transfer";
import { offlineSharesFile } from "./data-files";
import { type Confirmation, fromDay, offeringForm, onDay } from "./milestone";
import { type EtfOffering, requireMethod, updateOffering } from "./offering";
import { doubtOfEmptyFiling, doubtOfflineShares, type OfflineRow } from "./offline-doubts";
import { takenParcels } from "./parcels";
import { showOfflineFiling, showOfflineList } from "./shown-lists";

const article = etfGuide("3.1.6");

const USE_OF = { offline_cash: "cash_subscription", basket: "basket_subscription", gold: "gold_subscription" } as const;

/** An account of each holder whose securities the fund has, by identity number. */
export async function deliverersTo(ctx: DepositoryContext, { id }: EtfOffering): Promise<Map<string | null, string>> {
  const delivered = await takenParcels(ctx, and(eq(subscribedParcels.etfId, id), eq(subscribedParcels.status, "done")));
  const accountOf = await loadAccountsById(
    ctx.tx,
    delivered.map(({ accountId }) => accountId),
  );
  return new Map(delivered.map(({ accountId, account }) => [accountOf(accountId).idNumber, account]));
}

export function requireNoneForgotten(
  deliverers: Map<string | null, string>,
  rows: { method: SubscriptionMethod; idNumber: string }[],
): void {
  const served = new Set<string | null>(
    rows.filter(({ method }) => method === "basket").map(({ idNumber }) => idNumber),
  );
  const [, account] = [...deliverers].find(([idNumber]) => !served.has(idNumber)) ?? [];
  if (!account) return;
  throw new Refusal(
    "REQUIRED",
    t(
      `${account} 的证券已过户给基金，而 RG 文件中没有其份额。`,
      `The fund has the securities of ${account}, and the RG file gives that holder no shares for them.`,
    ),
    { field: "sharesFile", article },
  );
}

async function checkOfflineShares(
  ctx: DepositoryContext,
  offering: EtfOffering,
  fileId: string | undefined,
): Promise<(typeof offlineShares.$inferInsert)[]> {
  const { tx } = ctx;
  const { rows, check } = await readAttached(ctx, offlineSharesFile, fileId);
  const numbers = rows.map(({ account }) => account);
  const known = groupBy(
    await selectAccounts(
      tx,
      and(anyOf(accounts.number, numbers), eq(accounts.status, "open"), isNull(accounts.dedicatedTo)),
    ),
    ({ number }) => number,
  );
  const requireGoldCheck = await loadGoldChecks(tx, numbers);
  const deliverers = await deliverersTo(ctx, offering);
  const seen = new Set<string>();
  const filed: OfflineRow[] = [];
  const checked = check(({ account: number, holderName, idNumber, subAccount: unit, shares, method }, line) => {
    requireMethod(offering, method, "method");
    const [account, other] =
      known
        .get(number)
        ?.filter(
          (place) =>
            sameHolder(place, { name: holderName, idNumber }) && (unit ?? place.subAccount) === place.subAccount,
        ) ?? [];
    // One refusal for every fault, so that it tells nothing of an account that the manager does not know.
    if (!account || other)
      throw new Refusal(
        "ACCOUNTS_DO_NOT_MATCH",
        withLookAlike(
          t(
            "没有唯一一个与账号、名称、证件号码和托管单元相符的账户。",
            "No one account has this number, name, identity number and unit.",
          ),
          { name: holderName, idNumber },
          known.get(number) ?? [],
        ),
        { field: "account", article },
      );
    requireAccountUse(account, USE_OF[method]);
    if (method === "gold") requireGoldCheck(offering, account);
    if (method === "basket" && !deliverers.has(idNumber))
      throw new Refusal(
        "NOT_FOUND",
        t("该持有人没有证券过户给基金。", "No securities of this holder went to the fund."),
        { field: "method", article: etfGuide("2.4") },
      );
    if (seen.has(account.id + method))
      throw new Refusal(
        "DUPLICATE",
        t("该账户以此方式的认购出现了两次。", "This account is listed twice for this method."),
        { field: "account" },
      );
    seen.add(account.id + method);
    filed.push({ line, accountId: account.id, account: number, idNumber, method, shares });
    return {
      etfId: offering.id,
      managerOrgId: offering.managerOrgId,
      method,
      accountId: account.id,
      account: number,
      subAccount: account.subAccount,
      holderName,
      idNumber,
      shares,
    };
  });
  requireNoneForgotten(deliverers, checked);
  await doubtOfflineShares(ctx, offering, filed);
  return checked;
}

export const offlineSharesForm = offeringForm({
  key: "etf.offline_shares",
  title: t("网下发售份额登记申请", "File the offline shares"),
  article,
  by: "manager",
  opens: fromDay(4),
  due: onDay(4),
  after: [basketTransferForm],
  repeatsUntil: "etf.registration",
  fields: form({
    sharesFile: dataFile(offlineSharesFile, {
      hint: t(
        "没有网下份额的不必提交；再次提交将替换上一次",
        "None, where there are no offline shares. A new one replaces the last",
      ),
    }),
  }),
  async effect(ctx, offering, { data }) {
    const rows = await checkOfflineShares(ctx, offering, data.sharesFile);
    const replaced = await ctx.tx
      .delete(offlineShares)
      .where(eq(offlineShares.etfId, offering.id))
      .returning({ shares: offlineShares.shares });
    showOfflineFiling(ctx, { rows, replaced });
    if (rows.length === 0) ctx.effect.doubt(doubtOfEmptyFiling(replaced));
    await copyRows(ctx.tx, offlineShares, rows);
    const { [sharesConfirmation.key]: _outdated, ...confirmed } = offering.confirmed;
    await updateOffering(ctx, offering, { confirmed });
    const total = withSeparators(formatShares(sumUnits(rows.map(({ shares }) => toUnits(shares)))));
    return t(
      `${rows.length} 条共 ${total} 份检查通过，请核对明细清单。`,
      `Checked: ${counted(rows.length, "row")}, of ${total} shares. Confirm the list, or file again.`,
    );
  },
});

export const sharesConfirmation: Confirmation = {
  key: "shares",
  title: t("确认登记申报明细清单", "Confirm the list of offline shares"),
  article,
  by: "manager",
  due: onDay(4),
  after: [offlineSharesForm],
  showList: showOfflineList,
};
