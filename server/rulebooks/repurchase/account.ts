import { and, eq } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { applicationForm } from "@/server/platform/applications/form";
import type { ActorContext } from "@/server/platform/context/context";
import { identityNumber, subAccount } from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { openNumberedAccount, unitFor } from "@/server/register/accounts/investor-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";

export const isDedicatedAccount = and(eq(accounts.dedicatedTo, "repurchase"), eq(accounts.status, "open"));

const article = repurchaseGuide(2);

const DEDICATED_ACCOUNT_PREFIX = "D89";

/**
 * Its papers are those of the guide's 2019 revision, which no longer asks for the organisation code certificate or the
 * legal representative's certificate.
 */
export const dedicatedAccountForm = applicationForm({
  key: "repurchase.dedicated_account",
  title: t("约定购回专用证券账户开立申请", "Dedicated account for agreed repurchase"),
  roles: ["broker"],
  article,
  fields: form({
    idNumber: identityNumber({ label: t("统一社会信用代码", "Unified social credit code") }),
    subAccount: subAccount({
      label: t("交易单元", "Trading unit"),
      hint: t("有多个沪市单元时填写", "Only if your firm has several in Shanghai"),
    }).optional(),
    hasPermission: valid.undertaking(
      t("已获得上交所的约定购回式证券交易权限", "The exchange has permitted us to trade agreed repurchases"),
    ),
    applicationLetter: valid.file(),
    accountForm: valid.file(),
    businessLicence: valid.file(),
    contactIdentity: valid.file({ label: t("经办人身份证明", "The handler's identity document") }),
    authorisation: valid.file({
      label: t(
        "法定代表人授权委托书及其身份证明",
        "The legal representative's power of attorney and identity document",
      ),
    }),
  }),
  async takeEffect(ctx, { applicant, data }) {
    const { tx } = ctx;
    const [existing] = await selectAccounts(tx, and(isDedicatedAccount, eq(accounts.orgId, applicant.id)));
    if (existing)
      throw new Refusal(
        "DUPLICATE",
        t(
          `贵机构已有专用证券账户 ${existing.number}。`,
          `Your firm already has the dedicated account ${existing.number}.`,
        ),
        { article },
      );
    const units = await loadTradingUnits(tx);
    const account = await openNumberedAccount(ctx, DEDICATED_ACCOUNT_PREFIX, {
      market: "SH",
      orgId: applicant.id,
      subAccount: unitFor(units, applicant, "SH", data.subAccount),
      name: `${applicant.name}约定购回专用账户`,
      idNumber: data.idNumber,
      dedicatedTo: "repurchase",
    });
    ctx.effect.doubt(doubtOfIdentity(data.idNumber, "idNumber"));
    ctx.effect.fact(terms.holderName, account.name);
    if (account.subAccount) ctx.effect.fact(t("交易单元", "Trading unit"), account.subAccount);
    return t(`已开立专用证券账户 ${account.number}。`, `The dedicated account ${account.number} is open.`);
  },
});

export async function ownDedicatedAccount({ tx, actor }: ActorContext): Promise<{ account: string | null }> {
  const [own] = await selectAccounts(tx, and(isDedicatedAccount, eq(accounts.orgId, actor.orgId)));
  return { account: own?.number ?? null };
}
