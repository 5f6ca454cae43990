"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { entryPage } from "@/app/_ui/lists/entry-page";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

export default function CashPage(): ReactElement {
  const say = useSay();
  const { role, session, may } = usePortal();
  const movesCash = may("cash.payIn") && (role === "operator" || session.mode === "sandbox");
  const rowActions = ({ account, balance, status }: Row<"cash.accounts">): ReactNode =>
    balance !== null &&
    status === "open" && (
      <>
        <RowCommand path="cash.payIn" label={say("入金", "Pay in")} fixed={{ account }} />
        <RowCommand path="cash.payOut" label={say("出金", "Pay out")} fixed={{ account }} />
      </>
    );
  return (
    <Page actions={<CommandButton path="organisations.openAccount" />}>
      <ListTabs
        page="cash"
        tabs={{
          accounts: listTab({
            title: t("结算账户", "Settlement accounts"),
            path: "cash.accounts",
            link: {
              column: "account",
              page: ({ account }) => linkTo("cash", { tab: "statement", filters: { account } }),
            },
            empty: say(
              "还没有结算账户，请在“业务申请”中申请开立。",
              "No settlement account yet. Apply for one under Applications.",
            ),
            rowActions: movesCash ? rowActions : undefined,
          }),
          statement: listTab({
            title: t("资金对账单", "Cash statement"),
            path: "cash.statement",
            link: { column: "entryReference", page: entryPage },
          }),
          "as-of": listTab({
            title: t("历史余额", "As of a day"),
            path: "cash.asOf",
            link: {
              column: "balance",
              page: ({ account, date }) => linkTo("cash", { tab: "statement", filters: { account }, to: date }),
            },
          }),
          defaults: listTab({ title: t("交收违约", "Defaults"), path: "cash.defaults" }),
        }}
      />
    </Page>
  );
}
