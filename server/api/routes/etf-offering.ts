import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { form } from "@/server/platform/validation/schema";
import {
  admissionDecisionFields,
  admissionList,
  decideAdmission,
  panelFields,
  recordPanel,
} from "@/server/rulebooks/etf/admission/money";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { subscriptionIntake } from "@/server/rulebooks/etf-offering/cash/subscriptions";
import { appendixFiles } from "@/server/rulebooks/etf-offering/in-kind/appendix-files";
import {
  etfOfferingList,
  etfSubscriptionList,
  identityResultList,
  offlineSharesList,
  parcelList,
} from "@/server/rulebooks/etf-offering/lists";
import { confirmationFields, confirmList } from "@/server/rulebooks/etf-offering/timeline/confirmations";
import { offeringDetail } from "@/server/rulebooks/etf-offering/timeline/timeline";
import { command, list, query } from "../procedures";
import { intakeRoutes } from "./intake";

const byFund = form({ fund: etfField() });

const keeperReading = (role: Role) => ({
  list: list(role, etfOfferingList),
  subscriptions: list(role, etfSubscriptionList),
  parcels: list(role, parcelList),
});

const insiderReading = (role: Role) => ({
  ...keeperReading(role),
  get: query(role, { input: byFund, read: (ctx, { fund }) => offeringDetail(ctx, role, fund) }),
});

const registrarReading = (role: Role) => ({
  ...insiderReading(role),
  rgdj: list(role, appendixFiles.rgdj),
  deposits: list(role, appendixFiles.deposits),
  djjg: list(role, appendixFiles.djjg),
  tzmx: list(role, appendixFiles.tzmx),
  gpgh: list(role, appendixFiles.gpgh),
  transfers: list(role, appendixFiles.transfers),
  identities: list(role, identityResultList),
  offlineShares: list(role, offlineSharesList),
  admissions: list(role, admissionList),
});

export const brokerOfferingRoutes = {
  ...keeperReading("broker"),
  ...intakeRoutes("broker", subscriptionIntake, {
    title: t("网上现金认购", "New subscription"),
    fourEyes: "orders",
    page: linkTo("etf-offerings", { tab: "subscriptions" }),
  }),
};

export const custodianOfferingRoutes = insiderReading("custodian");

export const managerOfferingRoutes = {
  ...registrarReading("manager"),
  confirm: command("manager", {
    title: t("确认清单", "Confirm a list"),
    fourEyes: "confirmations",
    input: confirmationFields,
    run: confirmList,
    page: ({ fund }) => linkTo("etf-offerings", { record: fund }),
  }),
};

export const operatorOfferingRoutes = {
  ...registrarReading("operator"),
  recordPanel: command("operator", {
    title: t("录入专家评分", "Enter the panel's scores"),
    note: t("80 分及以上为同意，三分之二同意为通过。", "80 or more is a yes, and two thirds carry it."),
    fourEyes: "applications",
    input: panelFields,
    run: recordPanel,
    page: linkTo("etf-offerings", { tab: "admissions" }),
  }),
  decideAdmission: command("operator", {
    title: t("作出准入决定", "Decide"),
    fourEyes: "applications",
    input: admissionDecisionFields,
    run: decideAdmission,
    page: linkTo("etf-offerings", { tab: "admissions" }),
  }),
};
