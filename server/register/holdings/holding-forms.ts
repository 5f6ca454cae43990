import { eq } from "drizzle-orm";
import { accounts, securities } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { nonTradeCauses, type Role } from "@/lib/choices";
import { present, Refusal } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import type { Business } from "@/server/clearing/manifest";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { FEE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { type ApplicationForm, applicationForm } from "@/server/platform/applications/form";
import type { DayContext } from "@/server/platform/context/context";
import { DAY_END, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { loadPayees } from "@/server/register/entitlements/payees";
import { showHolding } from "@/server/register/shown/records";
import { Claims } from "@/server/settlement/claims";
import {
  convey,
  encumber,
  findEncumbrance,
  findReceiver,
  holdsArticle,
  releaseEncumbrance,
  releaseFields,
} from "./encumbrances";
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
    return (
      await encumber(ctx, holding, { kind: "pledge", beneficiary: data.beneficiary, documentNo: data.documentNo })
    ).message;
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
  takeEffect: async (ctx, { applicant, data }) =>
    releaseEncumbrance(ctx, await findEncumbrance(ctx, "pledge", data, eq(accounts.orgId, applicant.id))),
});

/** ETF guide §6.1 */
const NON_TRADE_FEE = toUnits("100");

async function chargeBothSides(ctx: DayContext, reference: string, sides: Account[]): Promise<void> {
  const payerOf = await loadPayees(ctx);
  await scheduleNetCash(
    ctx,
    ctx.calendar.next(ctx.today),
    sides.map((account) => {
      const reserve = payerOf(account);
      if (reserve instanceof Refusal) throw reserve;
      return {
        kind: "custody.fee",
        reference,
        legs: payCash({
          from: present(reserve, "a Shenzhen account's reserve"),
          to: FEE_ACCOUNT,
          amount: NON_TRADE_FEE,
        }),
      };
    }),
  );
}

export const nonTradeTransferForm = (rulebooks: Business[]): ApplicationForm =>
  applicationForm({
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
      (await Claims.load(ctx, [data.account])).accept([{ accountId, assetId, quantity, use: "settle" }], "quantity");
      // The receiver may be another firm's client, so the effect does not name it. The operator sees it in what is booked.
      const target = await findReceiver(ctx, holding, data);
      const kind = "custody.non_trade";
      await showHolding(ctx, holding);
      ctx.effect.doubt(await transferredBefore(ctx, holding, kind));
      const moved = await convey(ctx, rulebooks, holding, { target, kind, reference: number });
      const [security] = await ctx.tx.select().from(securities).where(eq(securities.id, assetId));
      if (!security?.isEtf) return moved;
      await chargeBothSides(ctx, number, [holding.account, target]);
      ctx.effect.cash(
        t("过户费（每方，下一交易日交收）", "Fee for each side, due the next trading day"),
        NON_TRADE_FEE,
      );
      return joinTexts(
        [
          moved,
          t(
            "过户费每方 100 元，并入下一交易日的净额交收。",
            "Each side's fee of 100 joins the next trading day's net.",
          ),
        ],
        " ",
      );
    },
  });
