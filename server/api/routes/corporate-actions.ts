import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { actionFields, announceAction } from "@/server/register/entitlements/action-entry";
import { cancelAction, correctAction, correctionFields } from "@/server/register/entitlements/corrections";
import { corporateActionList, corporateEntitlementList } from "@/server/register/entitlements/lists";
import { fundAction } from "@/server/register/entitlements/payment";
import { exerciseFields, exerciseRights } from "@/server/register/entitlements/rights";
import { closingPriceIntake } from "@/server/register/reference/closing-prices";
import { command, list } from "../procedures";
import { intakeRoutes } from "./intake";

export const corporateActionReading = (role: Role) => ({
  list: list(role, corporateActionList),
  entitlements: list(role, corporateEntitlementList),
});

export const keeperActionRoutes = (role: Role) => ({
  ...corporateActionReading(role),
  exercise: command(role, {
    title: t("缴款认购", "Exercise"),
    note: t("认购款立即从备付金扣收。", "The price is taken from the reserve at once."),
    fourEyes: "orders",
    input: exerciseFields,
    run: exerciseRights,
    page: ({ account }) => linkTo("holdings", { filters: { account } }),
  }),
});

const onOneAction = { input: form({ id: valid.id() }), page: linkTo("corporate-actions", { tab: "actions" }) };

export const operatorActionRoutes = {
  corporateActions: {
    ...corporateActionReading("operator"),
    announce: command("operator", {
      title: t("录入权益分派", "Enter a corporate action"),
      fourEyes: "reference",
      input: actionFields,
      run: announceAction,
      page: ({ security }) => linkTo("corporate-actions", { tab: "actions", filters: { security } }),
    }),
    cancel: command("operator", {
      ...onOneAction,
      title: t("取消权益分派", "Cancel a corporate action"),
      fourEyes: "reference",
      run: (ctx, { id }) => cancelAction(ctx, id),
    }),
    correct: command("operator", {
      title: t("更正权益分派", "Correct a corporate action"),
      note: t(
        "款项到账前可以更正。已登记的权益按原登记数量重新计算。",
        "Possible until its cash is confirmed. Entitlements that are recorded are worked out again, on the same holdings.",
      ),
      fourEyes: "reference",
      input: correctionFields,
      run: correctAction,
      page: onOneAction.page,
    }),
    fund: command("operator", {
      ...onOneAction,
      title: t("确认款项到账", "Confirm its cash"),
      note: t("确认发行人的款项已足额到达结算银行。", "Confirms that the issuer's cash has reached the bank in full."),
      fourEyes: "cash",
      run: (ctx, { id }) => fundAction(ctx, id),
    }),
  },
  closingPrices: intakeRoutes("operator", closingPriceIntake, {
    title: t("录入收盘价", "Enter a closing price"),
    fourEyes: "reference",
    page: linkTo("reference", { tab: "prices" }),
    pageOfOne: ({ security }) => linkTo("reference", { tab: "prices", filters: { security } }),
  }),
};
