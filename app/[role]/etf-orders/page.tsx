"use client";
import type { ReactElement, ReactNode } from "react";
import type { Draft, Row } from "@/app/_ui/api/procedures";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { Trial } from "@/app/_ui/forms/trial";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import type { RowLink } from "@/app/_ui/lists/list-table";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { BasketView } from "./basket";
import { EtfOrderActions } from "./order-actions";

const link: RowLink<Row<"etfOrders.list" | "etfOrders.rtgs">> = {
  column: "orderNo",
  page: ({ orderNo }) => linkTo("etf-orders", { record: orderNo }),
};
const nettedLink: RowLink<Row<"etfOrders.netted">> = {
  column: "reference",
  page: ({ business, reference, tradeDate }) =>
    business === "creation" || business === "redemption"
      ? linkTo("etf-orders", { record: reference })
      : linkTo("trading", { tab: "trades", filters: { tradeDate, tradeNo: reference } }),
};
const QUEUE_REFRESH_MS = 3_000;

export default function EtfOrdersPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const estimate = (order: Draft<"etfOrders.enter">): ReactNode => (
    <Trial
      path="etfOrders.estimate"
      input={order}
      complete={Boolean(order.type && order.fund && order.account && order.shares)}
    >
      {(result) => (
        <Panel title={say("试算", "Estimate")}>
          <BasketView {...result} />
        </Panel>
      )}
    </Trial>
  );
  const actions = (
    <>
      <UploadButton path="etfConfirmations" />
      <UploadButton path="etfOrders" />
      <CommandButton type="primary" path="etfOrders.enter" initial={{ type: "creation" }} preview={estimate} />
    </>
  );
  const rowActions =
    may("etfOrders.tick") || may("etfConfirmations.enter")
      ? ({ orderNo, status, mode, mayChange }: Row<"etfOrders.list" | "etfOrders.rtgs">) => (
          <EtfOrderActions inRow orderNo={orderNo} status={status} route={mode} mayChange={mayChange === "true"} />
        )
      : undefined;
  return (
    <Page actions={actions}>
      <ListTabs
        page="etf-orders"
        tabs={{
          orders: listTab({ title: t("申请", "Orders"), path: "etfOrders.list", link, rowActions }),
          rtgs: listTab({
            title: t("RTGS 队列", "RTGS queue"),
            path: "etfOrders.rtgs",
            link,
            rowActions,
            refreshMs: QUEUE_REFRESH_MS,
            empty: say("今日没有 RTGS 申购。", "There are no RTGS creations today."),
          }),
          netted: listTab({
            title: t("净额明细", "Netted"),
            path: "etfOrders.netted",
            link: nettedLink,
            empty: say("没有 ETF 成交或净额结算的申赎。", "There are no ETF trades or netted orders."),
          }),
          kept: listTab({
            title: t("托管基金的申赎", "In the funds kept"),
            path: "etfOrders.kept",
            empty: say("所托管的 ETF 还没有已入账的申赎。", "No order has been booked in the ETFs that you keep."),
          }),
          gold: listTab({
            title: t("黄金赎回额度", "Gold quotas"),
            path: "etfOrders.goldQuotas",
            empty: say(
              "没有限制。只有备付金不足以支付净应付款时才计算额度。",
              "No limits. A quota is set only where the reserve cannot cover its net.",
            ),
          }),
          tax: listTab({ title: t("扣税通知", "Tax notices"), path: "etfOrders.taxNotices" }),
        }}
      />
    </Page>
  );
}
