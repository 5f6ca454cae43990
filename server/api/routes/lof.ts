import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { t } from "@/lib/text";
import { securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { cashItemList } from "@/server/rulebooks/lof/cash/lists";
import { confirmationIntake, confirmRest, confirmRestFields } from "@/server/rulebooks/lof/dealing/confirmations";
import { orderDetail } from "@/server/rulebooks/lof/dealing/detail";
import { hugeRedemptionFields, limitRedemptions } from "@/server/rulebooks/lof/dealing/huge-redemption";
import { confirmationList, orderList } from "@/server/rulebooks/lof/dealing/lists";
import { orderRow } from "@/server/rulebooks/lof/dealing/order-checks";
import { cancelOrder, orderIntake } from "@/server/rulebooks/lof/dealing/order-entry";
import { previewOrder } from "@/server/rulebooks/lof/dealing/order-preview";
import { fundCharts } from "@/server/rulebooks/lof/funds/charts";
import { distributorFields, setDistributor } from "@/server/rulebooks/lof/funds/distributors";
import { fundDetail } from "@/server/rulebooks/lof/funds/fund-detail";
import { listingFields, setListed } from "@/server/rulebooks/lof/funds/listing";
import { distributorList, fundList, navList, statusList } from "@/server/rulebooks/lof/funds/lists";
import {
  fundTransactions,
  holderAccounts,
  holderRegister,
  reconciliation,
} from "@/server/rulebooks/lof/funds/manager-data";
import { navFields, sendNav } from "@/server/rulebooks/lof/funds/nav";
import { participantFields, participantList, setParticipant } from "@/server/rulebooks/lof/funds/participants";
import { setStatus, statusFields } from "@/server/rulebooks/lof/funds/status";
import { resumeFund, resumptionFields, suspendFund, suspensionFields } from "@/server/rulebooks/lof/funds/suspension";
import type { SellerRole } from "@/server/rulebooks/lof/hours";
import { command, list, query } from "../procedures";
import { intakeRoutes } from "./intake";

const byOrderNo = form({ orderNo: serialNumber() });

const orderPage = ({ orderNo }: { orderNo: string }): PageLink => linkTo("orders", { record: orderNo });

const dayPage = ({ fund, applicationDate }: { fund: string; applicationDate: string }): PageLink =>
  linkTo("orders", { filters: { fund }, from: applicationDate, to: applicationDate });

const fundReading = (role: Role) => ({
  list: list(role, fundList),
  get: query(role, { input: form({ fund: securityCode() }), read: (ctx, { fund }) => fundDetail(ctx, fund) }),
  charts: query(role, { input: form({ fund: securityCode() }), read: (ctx, { fund }) => fundCharts(ctx, role, fund) }),
  navs: list(role, navList),
  statuses: list(role, statusList),
  distributors: list(role, distributorList),
});

const managerData = (role: Role) => ({
  holders: list(role, holderRegister),
  holderAccounts: list(role, holderAccounts),
  transactions: list(role, fundTransactions),
  reconciliation: list(role, reconciliation),
});

const orderReading = (role: Role) => ({
  list: list(role, orderList),
  confirmations: list(role, confirmationList),
  get: query(role, { input: byOrderNo, read: (ctx, { orderNo }) => orderDetail(ctx, role, orderNo) }),
});

export const fundCashRoute = (role: Role) => list(role, cashItemList);

function sellerOrderRoutes(role: SellerRole) {
  const intake = intakeRoutes(role, orderIntake(role), {
    title: t("新建申请", "New order"),
    fourEyes: "orders",
    page: linkTo("orders"),
    pageOfOne: (_row, { orderNos }) => linkTo("orders", { record: orderNos[0] }),
  });
  return {
    ...orderReading(role),
    enter: intake.enter,
    submit: intake.submit,
    template: intake.template,
    preview: intake.preview,
    upload: intake.upload,
    estimate: query(role, { input: orderRow, read: (ctx, row) => previewOrder(ctx, role, row) }),
    cancel: command(role, {
      title: t("撤单", "Cancel the order"),
      fourEyes: "orders",
      input: byOrderNo,
      run: (ctx, { orderNo }) => cancelOrder(ctx, role, orderNo),
      page: orderPage,
    }),
  };
}

export const sellerRoutes = (role: SellerRole) => ({
  funds: fundReading(role),
  fundCash: fundCashRoute(role),
  orders: sellerOrderRoutes(role),
});

const confirming = intakeRoutes("manager", confirmationIntake, {
  title: t("确认申请", "Confirm the order"),
  fourEyes: "confirmations",
  page: linkTo("orders"),
  pageOfOne: orderPage,
});

export const managerLofRoutes = {
  funds: {
    ...fundReading("manager"),
    ...managerData("manager"),
    sendNav: command("manager", {
      title: t("发送净值", "Send the NAV"),
      fourEyes: "confirmations",
      input: navFields,
      run: sendNav,
      page: ({ fund, date }) => linkTo("funds", { tab: "navs", filters: { fund }, from: date, to: date }),
    }),
    setStatus: command("manager", {
      title: t("发送基金状态", "Send a status"),
      fourEyes: "confirmations",
      input: statusFields,
      run: setStatus,
      page: ({ fund }) => linkTo("funds", { tab: "statuses", filters: { fund } }),
    }),
    setDistributor: command("manager", {
      title: t("设置销售机构", "Set a distributor"),
      fourEyes: "reference",
      input: distributorFields,
      run: setDistributor,
      page: ({ fund }) => linkTo("funds", { tab: "distributors", filters: { fund } }),
    }),
  },
  fundCash: fundCashRoute("manager"),
  orders: orderReading("manager"),
  confirmations: {
    enter: confirming.enter,
    submit: confirming.submit,
    template: confirming.template,
    preview: confirming.preview,
    upload: confirming.upload,
    limitRedemptions: command("manager", {
      title: t("巨额赎回处理", "Limit a huge redemption"),
      note: t(
        "当日的赎回按同一比例确认。场外未成交部分按投资者的选择顺延或取消，场内不顺延。",
        "The day's redemptions are confirmed at one ratio. Off-exchange, the rest is deferred if its investor chose that. On-exchange it never is.",
      ),
      fourEyes: "confirmations",
      input: hugeRedemptionFields,
      run: limitRedemptions,
      page: dayPage,
    }),
    confirmRest: command("manager", {
      title: t("其余全部确认", "Confirm all the rest"),
      note: t(
        "全额确认该基金该日所有尚未答复的申请。请先处理要部分确认或确认失败的申请。",
        "Confirms in full every unanswered order of that fund and day. Deal first with any that should fail or be cut.",
      ),
      fourEyes: "confirmations",
      input: confirmRestFields,
      run: confirmRest,
      page: dayPage,
    }),
  },
};

export const operatorLofRoutes = {
  funds: {
    ...fundReading("operator"),
    ...managerData("operator"),
    setListed: command("operator", {
      title: t("设置上市状态", "Set whether it is listed"),
      fourEyes: "reference",
      input: listingFields,
      run: setListed,
      page: ({ fund }) => linkTo("funds", { record: fund }),
    }),
    suspend: command("operator", {
      title: t("暂停基金业务", "Suspend the fund"),
      note: t(
        "即时停止受理认购、申购、赎回和转托管，直至运营方解除。已受理的申请照常办理。",
        "It takes no order or transfer from now until the operator lifts this. Those already accepted go ahead.",
      ),
      fourEyes: "reference",
      input: suspensionFields,
      run: suspendFund,
      page: ({ fund }) => linkTo("funds", { record: fund }),
    }),
    resume: command("operator", {
      title: t("解除暂停", "Lift the suspension"),
      fourEyes: "reference",
      input: resumptionFields,
      run: resumeFund,
      page: ({ fund }) => linkTo("funds", { record: fund }),
    }),
  },
  fundCash: fundCashRoute("operator"),
  orders: orderReading("operator"),
  fundParticipants: {
    list: list("operator", participantList),
    set: command("operator", {
      title: t("设置基金业务参与者", "Set a fund participant"),
      fourEyes: "reference",
      input: participantFields,
      run: setParticipant,
      page: ({ organisation }) => linkTo("organisations", { tab: "participants", filters: { organisation } }),
    }),
  },
};
