"use client";
import type { ReactElement, ReactNode } from "react";
import type { FieldName, Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListInView } from "@/app/_ui/lists/list-state";
import type { RowLink } from "@/app/_ui/lists/list-table";
import { ListTabs, listTab, useIsOnTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { Estimate } from "./estimate";
import { fundAndDayInView, storedConfirmation } from "./starting-values";

const link: RowLink<Row<"orders.list" | "orders.confirmations">> = {
  column: "orderNo",
  page: ({ orderNo }) => linkTo("orders", { record: orderNo }),
};

function ConfirmDay(): ReactNode {
  const state = useListInView<"orders.list">();
  // On the Confirmations tab the dates and statuses are the confirmations', so they cannot filter the orders.
  const isOnOrders = !useIsOnTab("orders", "confirmations");
  const { fund } = state.filters;
  const load = fundAndDayInView(isOnOrders ? state : { search: state.search, filters: fund ? { fund } : {} });
  return (
    <>
      <CommandButton path="confirmations.limitRedemptions" load={load} />
      <CommandButton type="primary" path="confirmations.confirmRest" load={load} />
    </>
  );
}

export default function OrdersPage(): ReactElement {
  const say = useSay();
  const { role, may } = usePortal();
  // Discounts, named lots and deferral are for off-exchange orders, and today's purchases for on-exchange ones.
  // An order entered here is always today's.
  const omit: FieldName<"orders.enter">[] =
    role === "broker" ? ["applicationDate", "discount", "lotDate", "unfilled"] : ["applicationDate", "sharesFrom"];
  const actions = (
    <>
      <UploadButton path="orders" />
      <CommandButton
        type="primary"
        path="orders.enter"
        initial={{ type: "purchase" }}
        omit={omit}
        preview={(order) => <Estimate order={order} />}
      />
      <UploadButton path="confirmations" />
      {may("confirmations.confirmRest") && <ConfirmDay />}
    </>
  );
  const rowActions = ({ orderNo, status, cancellable }: Row<"orders.list">): ReactNode => (
    <>
      {cancellable === "true" && <RowCommand path="orders.cancel" label={say("撤单", "Cancel")} fixed={{ orderNo }} />}
      {status === "priced" && (
        <RowCommand
          path="confirmations.enter"
          label={say("确认", "Answer")}
          fixed={{ orderNo }}
          load={storedConfirmation(orderNo)}
        />
      )}
      {status === "confirmed" && (
        <RowCommand
          path="confirmations.enter"
          label={say("修改", "Change")}
          fixed={{ orderNo }}
          load={storedConfirmation(orderNo)}
        />
      )}
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="orders"
        tabs={{
          orders: listTab({
            title: t("申请", "Orders"),
            path: "orders.list",
            link,
            rowActions: may("orders.cancel") || may("confirmations.enter") ? rowActions : undefined,
            empty:
              role === "manager"
                ? say("还没有申请。当日申请在日终送达。", "No orders yet. A day's orders arrive at its end.")
                : undefined,
          }),
          confirmations: listTab({ title: t("确认回报", "Confirmations"), path: "orders.confirmations", link }),
        }}
      />
    </Page>
  );
}
