import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { type Text, t } from "@/lib/text";
import { fileInput } from "@/server/platform/uploads/file-input";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { imposeMeasure, liftMeasure, measureFields, measureList } from "@/server/register/cash/risk-measures";
import { agentList } from "@/server/rulebooks/etf/admission/agents";
import { specificInvestorList } from "@/server/rulebooks/etf/admission/specific-investors";
import {
  cashDifferenceFields,
  cashDifferenceList,
  stateCashDifference,
} from "@/server/rulebooks/etf/agency/cash-differences";
import { agencyDraftList, sendDraft, waiveDue, waiverFields } from "@/server/rulebooks/etf/agency/draft";
import { agencyIntake } from "@/server/rulebooks/etf/agency/intake";
import { agencyList } from "@/server/rulebooks/etf/agency/settlement";
import { marketDealFields, pursueBaskets, saleFields, sellWithheld } from "@/server/rulebooks/etf/defaults/disposal";
import { exposureList } from "@/server/rulebooks/etf/defaults/exposure";
import { etfDefaultList, withheldList } from "@/server/rulebooks/etf/defaults/lists";
import { buyIn } from "@/server/rulebooks/etf/defaults/securities";
import { etfBillList } from "@/server/rulebooks/etf/funds/bills";
import {
  confirmPaymentNotice,
  dividendCashFields,
  etfDividendList,
  fundEtfDividend,
} from "@/server/rulebooks/etf/funds/dividends";
import { etfList } from "@/server/rulebooks/etf/funds/lists";
import {
  cashAssetFields,
  confirmQuotas,
  managerQuotaFields,
  quotaFields,
  quotaList,
  reportCashAssets,
  setQuotas,
} from "@/server/rulebooks/etf/funds/quotas";
import { etfHolderList } from "@/server/rulebooks/etf/funds/register-list";
import { suspendEtf, suspensionFields } from "@/server/rulebooks/etf/funds/suspension";
import { keptOrderList, nettedList } from "@/server/rulebooks/etf/orders/entry-lists";
import { goldAccountIntake } from "@/server/rulebooks/etf/orders/gold-accounts";
import { etfOrderList, rtgsQueue } from "@/server/rulebooks/etf/orders/lists";
import { etfOrderDetail } from "@/server/rulebooks/etf/orders/order-detail";
import { estimateEtfOrder, etfOrderIntake } from "@/server/rulebooks/etf/orders/order-entry";
import { etfOrderRow } from "@/server/rulebooks/etf/orders/order-row";
import type { PlacerRole } from "@/server/rulebooks/etf/orders/permissions";
import { taxNoticeList } from "@/server/rulebooks/etf/orders/tax-notices";
import { pcfDetail, pcfKeyFields, pcfList } from "@/server/rulebooks/etf/pcf/lists";
import { pcfFields } from "@/server/rulebooks/etf/pcf/pcf";
import { checkPcf, sendPcf, uploadPcf } from "@/server/rulebooks/etf/pcf/sending";
import { etfConfirmationIntake } from "@/server/rulebooks/etf/settlement/confirmations";
import { goldQuotaList } from "@/server/rulebooks/etf/settlement/gold";
import { tickOrder } from "@/server/rulebooks/etf/settlement/gross";
import { makers } from "../authorise";
import { command, list, query } from "../procedures";
import { intakeRoutes } from "./intake";

const byOrderNo = form({ orderNo: serialNumber() });
const byId = form({ id: valid.id() });

const orderPage = ({ orderNo }: { orderNo: string }): PageLink => linkTo("etf-orders", { record: orderNo });
const quotaPage = ({ fund }: { fund: string }): PageLink => linkTo("etfs", { tab: "quotas", filters: { fund } });

const fundReading = (role: Role) => ({
  list: list(role, etfList),
  pcfs: list(role, pcfList),
  pcf: query(role, { input: pcfKeyFields, read: (ctx, key) => pcfDetail(ctx, role, key) }),
  agents: list(role, agentList),
});

const insiderReading = (role: Role) => ({
  ...fundReading(role),
  quotas: list(role, quotaList),
  investors: list(role, specificInvestorList),
  dividends: list(role, etfDividendList),
});

const orderReading = (role: Role) => ({
  list: list(role, etfOrderList),
  get: query(role, { input: byOrderNo, read: (ctx, { orderNo }) => etfOrderDetail(ctx, role, orderNo) }),
});

const orderIntakeRoutes = (role: PlacerRole, title: Text) =>
  intakeRoutes(role, etfOrderIntake(role), {
    title,
    fourEyes: "orders",
    page: linkTo("etf-orders"),
    pageOfOne: (_row, { orderNos }) => linkTo("etf-orders", { record: orderNos[0] }),
  });

const brokerOrders = orderIntakeRoutes("broker", t("ETF 申购赎回", "New ETF order"));
const directOrders = orderIntakeRoutes("manager", t("直销申购赎回", "New direct order"));

const agencyPayments = intakeRoutes("manager", agencyIntake, {
  title: t("录入代收代付", "Enter an agency payment"),
  fourEyes: "cash",
  page: linkTo("etf-agency", { tab: "items" }),
});

const settlerReading = (role: Role) => ({
  ...orderReading(role),
  rtgs: list(role, rtgsQueue),
  netted: list(role, nettedList),
  taxNotices: list(role, taxNoticeList),
  goldQuotas: list(role, goldQuotaList),
});

const ticking = (role: Role) => ({
  ...settlerReading(role),
  tick: command(role, {
    title: t("勾单", "Tick"),
    note: t(
      "立即以备付金交收；资金不足的暂存，定时重试。",
      "It settles from the reserve at once. If that is short, it is queued and retried.",
    ),
    fourEyes: "orders",
    input: byOrderNo,
    run: tickOrder,
    page: orderPage,
  }),
});

const riskReading = (role: Role) => ({
  exposure: list(role, exposureList),
  defaults: list(role, etfDefaultList),
  withheld: list(role, withheldList),
  measures: list(role, measureList),
});

const participantRoutes = (role: Role) => ({ etfAgency: { list: list(role, agencyList) }, risk: riskReading(role) });

export const brokerEtfRoutes = {
  ...participantRoutes("broker"),
  etfs: fundReading("broker"),
  etfOrders: {
    ...ticking("broker"),
    enter: brokerOrders.enter,
    submit: brokerOrders.submit,
    template: brokerOrders.template,
    preview: brokerOrders.preview,
    upload: brokerOrders.upload,
    estimate: query("broker", { input: etfOrderRow, read: (ctx, row) => estimateEtfOrder(ctx, "broker", row) }),
  },
};

export const custodianEtfRoutes = {
  ...participantRoutes("custodian"),
  etfs: {
    ...insiderReading("custodian"),
    reportCashAssets: command("custodian", {
      title: t("报送现金类资产", "Report the cash assets"),
      fourEyes: "confirmations",
      input: cashAssetFields,
      run: reportCashAssets,
      page: quotaPage,
    }),
  },
  etfOrders: { ...ticking("custodian"), kept: list("custodian", keptOrderList) },
};

export const investorEtfRoutes = {
  etfs: { ...fundReading("investor"), investors: list("investor", specificInvestorList) },
  etfOrders: orderReading("investor"),
};

export const managerEtfRoutes = {
  etfs: {
    ...insiderReading("manager"),
    bills: list("manager", etfBillList),
    holders: list("manager", etfHolderList),
    confirmNotice: command("manager", {
      title: t("确认付款通知", "Confirm the notice"),
      fourEyes: "confirmations",
      input: byId,
      run: confirmPaymentNotice,
      page: linkTo("etfs", { tab: "dividends" }),
    }),
    sendPcf: command("manager", {
      title: t("编制申购赎回清单", "Write a PCF"),
      fourEyes: "confirmations",
      input: pcfFields,
      run: sendPcf,
      page: ({ fund }) => linkTo("etfs", { tab: "pcfs", filters: { fund } }),
    }),
    checkPcf: query("manager", {
      input: fileInput,
      levels: makers,
      rehearses: true,
      read: (ctx, { fileId }) => checkPcf(ctx, fileId),
    }),
    uploadPcf: command("manager", {
      title: t("上传申购赎回清单", "Upload a PCF"),
      fourEyes: "confirmations",
      input: fileInput,
      run: (ctx, { fileId }) => uploadPcf(ctx, fileId),
      page: linkTo("etfs", { tab: "pcfs" }),
    }),
    setQuotas: command("manager", {
      title: t("设置申赎额度", "Set the quotas"),
      fourEyes: "confirmations",
      input: managerQuotaFields,
      run: setQuotas,
      page: quotaPage,
    }),
  },
  goldAccounts: intakeRoutes("manager", goldAccountIntake, {
    title: t("黄金 ETF 账户比对", "Check a gold account"),
    page: linkTo("etfs", { tab: "funds" }),
    fourEyes: "reference",
  }),
  etfOrders: {
    ...orderReading("manager"),
    enter: directOrders.enter,
    submit: directOrders.submit,
    template: directOrders.template,
    preview: directOrders.preview,
    upload: directOrders.upload,
    estimate: query("manager", { input: etfOrderRow, read: (ctx, row) => estimateEtfOrder(ctx, "manager", row) }),
  },
  etfConfirmations: intakeRoutes("manager", etfConfirmationIntake, {
    title: t("确认跨市场申赎", "Answer a cross-market order"),
    page: linkTo("etf-orders"),
    pageOfOne: orderPage,
    fourEyes: "confirmations",
  }),
  etfAgency: {
    list: list("manager", agencyList),
    draft: list("manager", agencyDraftList),
    enter: agencyPayments.enter,
    submit: agencyPayments.submit,
    template: agencyPayments.template,
    preview: agencyPayments.preview,
    upload: agencyPayments.upload,
    sendDraft: command("manager", {
      title: t("发送全部草稿", "Send the whole draft"),
      fourEyes: "cash",
      input: form({}),
      run: sendDraft,
      page: linkTo("etf-agency", { tab: "items" }),
    }),
    waive: command("manager", {
      title: t("无需发送", "Not owed"),
      note: t(
        "将这笔余额移出草稿。余额再有变化时，会重新列出。",
        "This remainder leaves the draft. It comes back if it changes.",
      ),
      fourEyes: "cash",
      input: waiverFields,
      run: waiveDue,
      page: linkTo("etf-agency", { tab: "draft" }),
    }),
    cashDifferences: list("manager", cashDifferenceList),
    stateCashDifference: command("manager", {
      title: t("录入或更正现金差额", "State the cash difference"),
      note: t(
        "用于清单漏发或有误的申赎日，优先于清单。",
        "For a day whose PCF was missed or wrong. It overrides the PCFs.",
      ),
      fourEyes: "cash",
      input: cashDifferenceFields,
      run: stateCashDifference,
      page: linkTo("etf-agency", { tab: "draft" }),
    }),
  },
  risk: { defaults: list("manager", etfDefaultList) },
};

export const operatorEtfRoutes = {
  etfs: {
    ...insiderReading("operator"),
    bills: list("operator", etfBillList),
    holders: list("operator", etfHolderList),
    fundDividend: command("operator", {
      title: t("确认款项到账", "Confirm its cash"),
      fourEyes: "cash",
      input: dividendCashFields,
      run: fundEtfDividend,
      page: linkTo("etfs", { tab: "dividends" }),
    }),
    confirmQuotas: command("operator", {
      title: t("确认或调整额度", "Confirm or adjust the quotas"),
      fourEyes: "confirmations",
      input: quotaFields,
      run: confirmQuotas,
      page: quotaPage,
    }),
    suspend: command("operator", {
      title: t("暂停或恢复申赎", "Suspend or resume"),
      fourEyes: "reference",
      input: suspensionFields,
      run: suspendEtf,
      page: ({ fund }) => linkTo("etfs", { tab: "funds", filters: { fund } }),
    }),
  },
  etfOrders: settlerReading("operator"),
  etfAgency: { list: list("operator", agencyList) },
  risk: {
    ...riskReading("operator"),
    impose: command("operator", {
      title: t("采取措施", "Impose a measure"),
      fourEyes: "reference",
      input: measureFields,
      run: imposeMeasure,
      page: linkTo("risk", { tab: "measures" }),
    }),
    lift: command("operator", {
      title: t("解除", "Lift"),
      fourEyes: "reference",
      input: byId,
      run: liftMeasure,
      page: linkTo("risk", { tab: "measures" }),
    }),
    sell: command("operator", {
      title: t("处置", "Sell"),
      note: t("所得用于弥补透支，以补足为限。", "The proceeds go against the overdraft. Sell no more than covers it."),
      fourEyes: "cash",
      input: saleFields,
      run: sellWithheld,
      page: linkTo("risk", { tab: "withheld" }),
    }),
    pursue: command("operator", {
      title: t("扣划赎回所得", "Take redeemed baskets"),
      fourEyes: "cash",
      input: byId,
      run: pursueBaskets,
      page: linkTo("risk", { tab: "withheld" }),
    }),
    buyIn: command("operator", {
      title: t("代为补购", "Buy in"),
      fourEyes: "cash",
      input: marketDealFields,
      run: buyIn,
      page: linkTo("risk", { tab: "defaults" }),
    }),
  },
};
