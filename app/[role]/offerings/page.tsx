"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";
import { storedSecondConfirmation } from "../orders/starting-values";

export default function OfferingsPage(): ReactElement {
  const say = useSay();
  const { role, may } = usePortal();
  const afterRegistration = say("份额登记完成后在此出具。", "It is issued here once the shares are registered.");
  const allot = ({ orderNo, status }: Row<"offerings.subscriptions">): ReactNode =>
    (status === "confirmed" || status === "subscribed") && (
      <RowCommand path="offerings.enter" fixed={{ orderNo }} load={storedSecondConfirmation(orderNo)} />
    );
  const actions = role === "manager" && (
    <>
      <UploadButton path="offerings" />
      <ApplyButton
        type="primary"
        form="lof.setup"
        data={{ stage: "offering" }}
        label={say("申报新基金募集", "File an offering")}
      />
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="offerings"
        tabs={{
          offerings: listTab({
            title: t("募集", "Offerings"),
            path: "offerings.list",
            link: {
              column: "fund",
              page: ({ fund }) => linkTo(role === "manager" ? "offerings" : "funds", { record: fund }),
            },
            empty: say(
              "还没有募集。管理人须于募集开始两个交易日前申报。",
              "No offerings yet. A manager files one two trading days before it opens.",
            ),
          }),
          subscriptions: listTab({
            title: t("认购明细", "Subscriptions"),
            path: "offerings.subscriptions",
            link: { column: "orderNo", page: ({ orderNo }) => linkTo("orders", { record: orderNo }) },
            rowActions: may("offerings.enter") ? allot : undefined,
          }),
          statement: listTab({
            title: t("认购数据说明", "Statement"),
            path: "offerings.statement",
            empty: afterRegistration,
          }),
          certificate: listTab({
            title: t("登记确认书", "Certificate"),
            path: "offerings.certificate",
            empty: afterRegistration,
          }),
        }}
      />
    </Page>
  );
}
