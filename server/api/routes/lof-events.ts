import type { Role } from "@/lib/choices";
import type { Effect } from "@/lib/effect";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { t } from "@/lib/text";
import { describeEffect } from "@/server/desk/effects";
import { lapsesOvernight } from "@/server/platform/commands/verb";
import type { ActorContext } from "@/server/platform/context/context";
import { fileInput } from "@/server/platform/uploads/file-input";
import { securityCode, serialNumber } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import { adjustmentIntake, sendDueAdjustments } from "@/server/rulebooks/lof/conversion/adjustments";
import {
  conversionCertificate,
  conversionList,
  conversionResults,
  dueAdjustmentList,
} from "@/server/rulebooks/lof/conversion/lists";
import {
  confirmationFields,
  confirmConversion,
  conversionKeyFields,
  withdrawRatios,
} from "@/server/rulebooks/lof/conversion/manager-commands";
import { conversionRuleFields, previewConversion } from "@/server/rulebooks/lof/conversion/plan";
import { dividendChoiceIntake } from "@/server/rulebooks/lof/dividends/choices";
import { dividendKeyFields } from "@/server/rulebooks/lof/dividends/dividend";
import { fundDividend, fundingFields } from "@/server/rulebooks/lof/dividends/funding";
import { dividendChoiceList, dividendList, entitlementList } from "@/server/rulebooks/lof/dividends/lists";
import { announceDividend, cancelDividend, dividendFields } from "@/server/rulebooks/lof/dividends/plan";
import type { SellerRole } from "@/server/rulebooks/lof/hours";
import { previewFiles, receiveFiles } from "@/server/rulebooks/lof/jrt0017/intake";
import { fileRecordList } from "@/server/rulebooks/lof/jrt0017/lists";
import { outgoingFields, outgoingFiles, readyTypes } from "@/server/rulebooks/lof/jrt0017/outgoing";
import { allotmentIntake } from "@/server/rulebooks/lof/offering/allotment";
import { closeOffering, closingFields } from "@/server/rulebooks/lof/offering/closing";
import {
  applyProRata,
  holderLimitFields,
  limitHolder,
  previewProRata,
  proRataFields,
} from "@/server/rulebooks/lof/offering/cuts";
import {
  offeringList,
  registrationCertificate,
  subscriptionList,
  subscriptionStatement,
} from "@/server/rulebooks/lof/offering/lists";
import { offeringProgress } from "@/server/rulebooks/lof/offering/progress";
import { cancelTransfer, transferIntake } from "@/server/rulebooks/lof/transfers/entry";
import { transferList } from "@/server/rulebooks/lof/transfers/lists";
import { setSuitability, suitabilityFields } from "@/server/rulebooks/lof/transfers/suitability";
import { makers } from "../authorise";
import { command, list, query } from "../procedures";
import { intakeRoutes } from "./intake";

const fourEyes = "confirmations";

const subscriptionsPage = ({ fund }: { fund: string }): PageLink =>
  linkTo("offerings", { tab: "subscriptions", filters: { fund } });

const dividendsPage = ({ fund }: { fund: string }): PageLink => linkTo("dividends", { filters: { fund } });

const transferPage = (orderNo: string | undefined): PageLink => linkTo("transfers", { filters: { orderNo } });

const adjustmentsPage = linkTo("funds", { tab: "transactions", filters: { business: "lof.adjustment" } });

const offeringReading = (role: Role) => ({
  list: list(role, offeringList),
  subscriptions: list(role, subscriptionList),
  statement: list(role, subscriptionStatement),
  certificate: list(role, registrationCertificate),
});

export const dividendReading = (role: Role) => ({
  list: list(role, dividendList),
  entitlements: list(role, entitlementList),
});

const conversionReading = (role: Role) => ({
  list: list(role, conversionList),
  results: list(role, conversionResults),
  certificate: list(role, conversionCertificate),
  dueAdjustments: list(role, dueAdjustmentList),
});

export const operatorEventRoutes = {
  offerings: offeringReading("operator"),
  transfers: { list: list("operator", transferList) },
  dividends: dividendReading("operator"),
  conversions: conversionReading("operator"),
};

export const managerEventRoutes = {
  offerings: {
    ...offeringReading("manager"),
    ...intakeRoutes("manager", allotmentIntake, {
      title: t("二次确认", "Second confirmation"),
      fourEyes,
      page: linkTo("offerings", { tab: "subscriptions" }),
      pageOfOne: ({ orderNo }) => linkTo("offerings", { tab: "subscriptions", filters: { orderNo } }),
    }),
    progress: query("manager", {
      input: form({ fund: securityCode() }),
      read: (ctx, { fund }) => offeringProgress(ctx, fund),
    }),
    proRataPreview: query("manager", { input: proRataFields, read: previewProRata }),
    proRata: command("manager", {
      title: t("按上限比例确认", "Pro-rata to a cap"),
      note: t(
        "从一次确认重新计算，取代此前的部分确认；已确认失败的申请不参与。",
        "It starts again from the first confirmations, and replaces earlier cuts. Orders that you have failed stay out.",
      ),
      fourEyes,
      input: proRataFields,
      run: applyProRata,
      page: subscriptionsPage,
    }),
    limitHolder: command("manager", {
      title: t("处理超过 50% 的持有人", "Limit a holder above 50%"),
      fourEyes,
      input: holderLimitFields,
      run: limitHolder,
      page: subscriptionsPage,
    }),
    close: command("manager", {
      title: t("结束募集", "Close the offering"),
      note: t(
        "募集成功时，未作调整的申请全额确认；募集失败时，全部本息退还。",
        "If it succeeded, every order that you have not cut stands in full. If it failed, all go back with interest.",
      ),
      fourEyes,
      input: closingFields,
      run: closeOffering,
      page: ({ fund }) => linkTo("offerings", { record: fund }),
    }),
  },
  dividends: {
    ...dividendReading("manager"),
    announce: command("manager", {
      title: t("公告分红方案", "Announce a dividend"),
      fourEyes,
      input: dividendFields,
      run: announceDividend,
      page: dividendsPage,
    }),
    cancel: command("manager", {
      title: t("取消分红", "Cancel the dividend"),
      fourEyes,
      input: dividendKeyFields,
      run: cancelDividend,
      page: dividendsPage,
    }),
    fund: command("manager", {
      title: t("划入现金红利", "Fund the dividend"),
      note: t("从基金的结算备付金账户足额划出。", "It is taken in full from the fund's reserve."),
      fourEyes: "cash",
      input: fundingFields,
      run: fundDividend,
      page: dividendsPage,
    }),
  },
  conversions: {
    ...conversionReading("manager"),
    estimate: query("manager", { input: conversionRuleFields, read: previewConversion }),
    confirm: command("manager", {
      title: t("确认折算结果", "Confirm the result"),
      fourEyes,
      input: confirmationFields,
      run: confirmConversion,
      page: ({ fund }) => linkTo("conversions", { tab: "certificate", filters: { fund } }),
    }),
    sendAdjustments: command("manager", {
      title: t("按比例发送场外调整", "Send the adjustments due"),
      note: t(
        "按折算比例调整全部待调整的场外份额，四舍五入到 0.01 份。调增份额的登记日期为今日。",
        "Each holding that is due is adjusted by the ratio, rounded half-up to 0.01. Added shares are dated today.",
      ),
      fourEyes,
      input: conversionKeyFields,
      run: sendDueAdjustments,
      page: () => adjustmentsPage,
    }),
    withdrawRatios: command("manager", {
      title: t("撤回折算要素", "Withdraw the ratios"),
      note: t(
        "如未按时重新申报，折算将于处理日日终失效（已过处理日的，于下一个日终），已登记的场外调整随之冲回。",
        "Unless new ones are filed in time, the conversion lapses at the end of its processing day, or if that is past at the next day's end. Its adjustments are then reversed.",
      ),
      fourEyes,
      input: conversionKeyFields,
      run: withdrawRatios,
      page: ({ fund }) => linkTo("conversions", { filters: { fund } }),
    }),
  },
  adjustments: intakeRoutes("manager", adjustmentIntake, {
    title: t("场外折算调整", "Adjust off-exchange"),
    fourEyes,
    page: adjustmentsPage,
  }),
};

export const sellerEventRoutes = (role: SellerRole) => ({
  transfers: {
    list: list(role, transferList),
    ...intakeRoutes(role, transferIntake(role), {
      title: role === "broker" ? t("转托管、分拆或合并", "Transfer, split or merge") : t("转托管", "Transfer"),
      fourEyes: "orders",
      page: linkTo("transfers"),
      pageOfOne: (_row, { orderNos }) => transferPage(orderNos[0]),
    }),
    cancel: command(role, {
      title: t("撤单", "Cancel the order"),
      fourEyes: "orders",
      input: form({ orderNo: serialNumber() }),
      run: (ctx, { orderNo }) => cancelTransfer(ctx, role, orderNo),
      page: ({ orderNo }) => transferPage(orderNo),
    }),
  },
  dividends: { ...dividendReading(role), methods: list(role, dividendChoiceList) },
  conversions: { list: list(role, conversionList), results: list(role, conversionResults) },
  dividendMethods: intakeRoutes(role, dividendChoiceIntake, {
    title: t("设置分红方式", "Set a dividend method"),
    fourEyes: "reference",
    page: linkTo("dividends", { tab: "methods" }),
  }),
});

const sendFiles = t("发送 01、03 文件", "Send 01 and 03 files");

/** Describes a preview as the `send` command would describe itself, so that the effect shown is the one confirmed. */
function effectOfSending(ctx: ActorContext, fileId: string): Promise<Effect> {
  const sending = { title: sendFiles, isForToday: lapsesOvernight("orders") };
  return describeEffect(ctx, sending, { fields: describe(fileInput), values: { fileId } });
}

export const fileExchangeRoutes = {
  records: list("distributor", fileRecordList),
  check: query("distributor", {
    input: fileInput,
    levels: makers,
    rehearses: true,
    read: (ctx, { fileId }) => previewFiles(ctx, fileId, (watched) => effectOfSending(watched, fileId)),
  }),
  send: command("distributor", {
    title: sendFiles,
    fourEyes: "orders",
    input: fileInput,
    run: (ctx, { fileId }) => receiveFiles(ctx, fileId),
    page: linkTo("files"),
  }),
  outgoing: query("distributor", {
    input: outgoingFields,
    read: (ctx, wanted) => ({ fileTypes: readyTypes(ctx, wanted) }),
    download: outgoingFiles,
  }),
};

/** A broker sets it on a client's account, so it stands among the account procedures. */
export const suitabilityRoute = command("broker", {
  title: t("分级基金适当性", "Structured-fund suitability"),
  fourEyes: "reference",
  input: suitabilityFields,
  run: setSuitability,
  page: ({ account }) => linkTo("accounts", { tab: "accounts", filters: { account } }),
});
