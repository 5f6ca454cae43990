import { and, eq, isNull } from "drizzle-orm";
import { anyOf, copyRows } from "@/db/bulk";
import { offlineShares, subscribedParcels } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { SubscriptionMethod } from "@/lib/rulebooks/etf-offering/choices";
import { counted, t } from "@/lib/text";
import { sharesText } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { form } from "@/server/platform/validation/schema";
import { type Account, loadAccountsById, selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { loadGoldChecks, requireAccountUse } from "@/server/rulebooks/etf/orders/eligibility";
import { offlineSharesFile } from "@/server/rulebooks/etf-offering/data-files";
import { basketTransferForm } from "@/server/rulebooks/etf-offering/in-kind/basket-transfer";
import { takenParcels } from "@/server/rulebooks/etf-offering/in-kind/parcels";
import { type EtfOffering, requireMethod } from "@/server/rulebooks/etf-offering/offering";
import { showOfflineFiling, showOfflineList } from "@/server/rulebooks/etf-offering/shown-lists";
import {
  type Confirmation,
  fromDay,
  offeringForm,
  onDay,
  REGISTRATION_KEY,
  withdrawConfirmation,
} from "@/server/rulebooks/etf-offering/timeline/milestone";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { doubtOfEmptyFiling, doubtOfflineShares, type OfflineRow } from "./offline-doubts";

const article = etfGuide("3.1.6");

const ACCOUNT_USE_BY_METHOD = {
  offline_cash: "cash_subscription",
  basket: "basket_subscription",
  gold: "gold_subscription",
} as const;

/** The holders whose securities have gone to the fund: one account number of each, by identity number. */
export async function deliverersTo(ctx: DepositoryContext, { id }: EtfOffering): Promise<Map<string | null, string>> {
  const delivered = await takenParcels(ctx, and(eq(subscribedParcels.etfId, id), eq(subscribedParcels.status, "done")));
  const accountOf = await loadAccountsById(
    ctx.tx,
    delivered.map(({ accountId }) => accountId),
  );
  return new Map(delivered.map(({ accountId, account }) => [accountOf(accountId).idNumber, account]));
}

/** Refuses a list of offline shares that leaves out a holder whose securities the fund has taken. */
export function requireNoneForgotten(
  deliverers: Map<string | null, string>,
  rows: { method: SubscriptionMethod; idNumber: string }[],
): void {
  const served = new Set<string | null>(
    rows.filter(({ method }) => method === "basket").map(({ idNumber }) => idNumber),
  );
  const forgotten = [...deliverers].find(([idNumber]) => !served.has(idNumber));
  if (!forgotten) return;
  const [, account] = forgotten;
  throw new Refusal(
    "REQUIRED",
    t(
      `${account} 的证券已过户给基金，而 RG 文件中没有其份额。`,
      `The fund has the securities of ${account}, and the RG file gives that holder no shares for them.`,
    ),
    { field: "sharesFile", article },
  );
}

type Holder = { name: string; idNumber: string };

/** `candidates` have the row's account number. Exactly one must also have its holder, and its unit if it gives one. */
function matchingAccount(candidates: Account[], holder: Holder, unit: string | undefined): Account {
  const [account, other] = candidates.filter(
    (candidate) => sameHolder(candidate, holder) && (unit ?? candidate.subAccount) === candidate.subAccount,
  );
  if (account && !other) return account;
  // Every kind of mismatch has the same refusal, so that a manager cannot use it to learn about an account.
  const message = t(
    "没有唯一一个与账号、名称、证件号码和托管单元相符的账户。",
    "No one account has this number, name, identity number and unit.",
  );
  throw new Refusal("ACCOUNTS_DO_NOT_MATCH", withLookAlike(message, holder, candidates), { field: "account", article });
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
    const account = matchingAccount(known.get(number) ?? [], { name: holderName, idNumber }, unit);
    requireAccountUse(account, ACCOUNT_USE_BY_METHOD[method]);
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
  repeatsUntil: REGISTRATION_KEY,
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
    await withdrawConfirmation(ctx, offering, sharesConfirmation);
    const total = sharesText(totalOf(rows, "shares"));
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
