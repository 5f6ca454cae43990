import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import { confirmationUpload, confirmRest, confirmRestFields } from "@/server/business/lof/confirmations";
import { fundDetail, orderDetail } from "@/server/business/lof/detail";
import { distributorFields, setDistributor } from "@/server/business/lof/distributors";
import type { SellerRole } from "@/server/business/lof/hours";
import {
  cashItemList,
  confirmationList,
  distributorList,
  fundList,
  holderRegister,
  navList,
  orderList,
  statusList,
} from "@/server/business/lof/lists";
import { navFields, sendNav } from "@/server/business/lof/nav";
import { orderRow } from "@/server/business/lof/order-checks";
import { cancelOrder, orderUpload } from "@/server/business/lof/order-entry";
import { previewOrder } from "@/server/business/lof/order-preview";
import { participantFields, participantList, setParticipant } from "@/server/business/lof/participants";
import { setListed, setStatus, statusFields } from "@/server/business/lof/status";
import { securityCode, serialNumber } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { command, type ListQuery, list, query } from "../procedures";
import { uploadRoutes } from "./uploads";

const byOrderNo = form({ orderNo: serialNumber() });

const fundReading = (role: Role) => ({
  list: list(role, fundList),
  get: query(role, { input: form({ fund: securityCode() }), read: (ctx, { fund }) => fundDetail(ctx, fund) }),
  navs: list(role, navList),
  statuses: list(role, statusList),
  distributors: list(role, distributorList),
});

const orderReading = (role: Role) => ({
  list: list(role, orderList),
  confirmations: list(role, confirmationList),
  get: query(role, { input: byOrderNo, read: (ctx, { orderNo }) => orderDetail(ctx, role, orderNo) }),
});

export const fundCashRoute = (role: Role): ListQuery => list(role, cashItemList);

export const sellerRoutes = (role: SellerRole) => ({
  funds: fundReading(role),
  fundCash: fundCashRoute(role),
  orders: {
    ...orderReading(role),
    ...uploadRoutes(role, orderUpload(role), { title: t("申购、赎回", "Purchase or redeem"), fourEyes: "orders" }),
    estimate: query(role, { input: orderRow, read: (ctx, row) => previewOrder(ctx, role, row) }),
    cancel: command(role, {
      title: t("撤单", "Cancel the order"),
      fourEyes: "orders",
      input: byOrderNo,
      run: (ctx, { orderNo }) => cancelOrder(ctx, role, orderNo),
    }),
  },
});

export const managerLofRoutes = {
  funds: {
    ...fundReading("manager"),
    holders: list("manager", holderRegister),
    sendNav: command("manager", {
      title: t("发送净值", "Send the NAV"),
      fourEyes: "confirmations",
      input: navFields,
      run: sendNav,
    }),
    setStatus: command("manager", {
      title: t("发送基金状态", "Send a status"),
      fourEyes: "confirmations",
      input: statusFields,
      run: setStatus,
    }),
    setDistributor: command("manager", {
      title: t("设置销售机构", "Set a distributor"),
      fourEyes: "reference",
      input: distributorFields,
      run: setDistributor,
    }),
  },
  fundCash: fundCashRoute("manager"),
  orders: orderReading("manager"),
  confirmations: {
    ...uploadRoutes("manager", confirmationUpload, {
      title: t("确认申请", "Confirm the order"),
      fourEyes: "confirmations",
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
    }),
  },
};

export const operatorLofRoutes = {
  funds: {
    ...fundReading("operator"),
    holders: list("operator", holderRegister),
    setListed: command("operator", {
      title: t("设置上市状态", "Set whether it is listed"),
      fourEyes: "reference",
      input: form({ fund: securityCode({ pick: "fund" }), listed: v.flag() }),
      run: setListed,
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
      run: ({ tx }, input) => setParticipant(tx, input),
    }),
  },
};
