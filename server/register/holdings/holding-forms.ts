import { eq } from "drizzle-orm";
import { accounts, securities } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { nonTradeCauses, type Role } from "@/lib/choices";
import { present } from "@/lib/refusal";
import { joinTexts, type Text, t } from "@/lib/text";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { NonTradeTransfer } from "@/server/platform/context/hooks";
import { DAY_END, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { showHolding } from "@/server/register/shown/records";
import { Commitments } from "@/server/settlement/commitments/available";
import { tellInvestor } from "./account-news";
import { takeUncommitted } from "./committed-shares";
import { convey, findReceiver } from "./conveyance";
import { encumber, findEncumbrance, holdsArticle, releaseEncumbrance, releaseFields } from "./encumbrances";
import { transferredBefore } from "./holding-doubts";
import { findHolding, holdingFields, targetFields } from "./holding-finder";

const keepers: Role[] = ["broker", "custodian", "distributor"];

export const pledgeForm = applicationForm({
  key: "custody.pledge",
  title: t("证券质押登记", "Register a pledge"),
  roles: keepers,
  article: holdsArticle,
  fields: form({
    ...holdingFields.shape,
    beneficiary: valid.text({ label: t("质权人", "Pledgee") }),
    documentNo: valid.text({ label: t("质押合同编号", "Contract no.") }),
    evidence: valid.file({ label: t("质押合同", "The pledge contract") }),
  }),
  async takeEffect(ctx, { applicant, data }) {
    requireSettlementDone(ctx, DAY_END);
    const holding = await findHolding(ctx, data, eq(accounts.orgId, applicant.id));
    const { beneficiary, documentNo } = data;
    const { accountId, assetId, quantity } = holding;
    const commitments = await Commitments.load(ctx, [holding.account.number]);
    commitments.accept([{ accountId, assetId, quantity, use: "settle" }], "quantity");
    const { message } = await takeUncommitted(ctx, holding, () =>
      encumber(ctx, holding, { kind: "pledge", beneficiary, documentNo }),
    );
    await tellInvestor(ctx, holding.account, { message, tab: "holds" });
    return message;
  },
});

export const pledgeReleaseForm = applicationForm({
  key: "custody.pledge_release",
  title: t("解除质押登记", "Release a pledge"),
  roles: keepers,
  article: holdsArticle,
  fields: form({
    ...releaseFields.shape,
    holdNo: serialNumber({ pick: "pledge" }),
    evidence: valid.file({ label: t("质权人同意书", "The pledgee's consent") }),
  }),
  async takeEffect(ctx, { applicant, data }) {
    const pledged = await findEncumbrance(ctx, "pledge", data, eq(accounts.orgId, applicant.id));
    const message = await releaseEncumbrance(ctx, pledged);
    await tellInvestor(ctx, pledged.account, { message, tab: "holds" });
    return message;
  },
});

/** Has each rulebook charge its fee, and returns what they say of it. */
async function chargeFees(
  ctx: DepositoryContext,
  assetId: number,
  transfer: Omit<NonTradeTransfer, "security">,
): Promise<Text[]> {
  const [security] = await ctx.tx.select().from(securities).where(eq(securities.id, assetId));
  const charges: Text[] = [];
  for (const { chargeNonTradeTransfer } of ctx.rulebooks) {
    const charge = await chargeNonTradeTransfer?.(ctx, { ...transfer, security: present(security, "a security") });
    if (charge) charges.push(charge);
  }
  return charges;
}

export const nonTradeTransferForm = applicationForm({
  key: "custody.non_trade_transfer",
  title: t("非交易过户", "Non-trade transfer"),
  roles: keepers,
  article: lofGuide2024("9.1"),
  fields: form({
    cause: valid.choice(nonTradeCauses, { label: t("过户原因", "Cause") }),
    ...holdingFields.shape,
    ...targetFields.shape,
    evidence: valid.file(),
  }),
  async takeEffect(ctx, { applicant, data, number }) {
    const holding = await findHolding(ctx, data, eq(accounts.orgId, applicant.id));
    const { accountId, assetId, quantity } = holding;
    requireSettlementDone(ctx, DAY_END);
    const commitments = await Commitments.load(ctx, [data.account]);
    commitments.accept([{ accountId, assetId, quantity, use: "settle" }], "quantity");
    // The receiver may be another firm's client, so the effect does not name it. The operator sees it in what is booked.
    const target = await findReceiver(ctx, holding, data);
    const kind = "custody.non_trade";
    await showHolding(ctx, holding);
    ctx.effect.doubt(await transferredBefore(ctx, holding, kind));
    const moved = await takeUncommitted(ctx, holding, () => convey(ctx, holding, { target, kind, reference: number }));
    await tellInvestor(ctx, holding.account, { message: moved, tab: "movements" });
    const charges = await chargeFees(ctx, assetId, { reference: number, accountIds: [accountId, target.id] });
    return joinTexts([moved, ...charges], " ");
  },
});
