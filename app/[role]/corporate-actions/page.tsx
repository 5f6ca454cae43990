"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

export default function CorporateActionsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const rowActions = (action: Row<"corporateActions.list">): ReactNode => {
    const { id, status, product, perShare, recordDate, paymentDate } = action;
    const isUnfunded = status === "announced" || status === "recorded";
    // Only a cash action has a payment date. An ETF's cash comes with its fee, and is confirmed on the ETFs page.
    return (
      <>
        {status === "recorded" && product !== "fund" && <RowCommand path="corporateActions.fund" fixed={{ id }} />}
        {isUnfunded && paymentDate && (
          <RowCommand
            path="corporateActions.correct"
            label={say("更正", "Correct")}
            fixed={{ id }}
            initial={{ perShare, recordDate, paymentDate }}
          />
        )}
        {isUnfunded && (
          <RowCommand danger path="corporateActions.cancel" label={say("取消", "Cancel")} fixed={{ id }} />
        )}
        {status === "exercisable" && <RowCommand path="corporateActions.exercise" fixed={{ id }} />}
      </>
    );
  };
  return (
    <Page actions={<CommandButton type="primary" path="corporateActions.announce" />}>
      <ListTabs
        page="corporate-actions"
        tabs={{
          actions: listTab({
            title: t("分派方案", "Actions"),
            path: "corporateActions.list",
            link: {
              column: "recordDate",
              page: ({ security, recordDate }) =>
                linkTo("corporate-actions", {
                  tab: "entitlements",
                  filters: { security },
                  from: recordDate,
                  to: recordDate,
                }),
            },
            rowActions: may("corporateActions.fund") || may("corporateActions.exercise") ? rowActions : undefined,
          }),
          entitlements: listTab({ title: t("权益明细", "Entitlements"), path: "corporateActions.entitlements" }),
        }}
      />
    </Page>
  );
}
