"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, type LoadValues, RowCommand } from "@/app/_ui/forms/command-button";
import type { StartingValues } from "@/app/_ui/forms/form-values";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

/** Read afresh, because the identity number in the list's row is masked, and would be stored so. */
const storedHolder =
  (account: string): LoadValues<StartingValues<"accounts.amend">> =>
  async (firstRow): Promise<StartingValues<"accounts.amend"> | undefined> => {
    const row = await firstRow("accounts.list", { filters: { account }, reveal: true });
    return row && { holderName: row.holderName, idNumber: row.idNumber, investor: row.investor };
  };

export default function AccountsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const rowActions = (row: Row<"accounts.list">): ReactNode => {
    const fixed = { account: row.account };
    return (
      <>
        <RowCommand path="accounts.amend" label={say("变更", "Amend")} fixed={fixed} load={storedHolder(row.account)} />
        {row.market === "SH" && row.kind === "securities" && row.status === "open" && (
          <>
            <RowCommand
              path="accounts.bar"
              label={say("限制转指定", "Bar")}
              initial={{ designationBarred: row.designationBarred }}
              fixed={fixed}
            />
            <RowCommand
              path="accounts.setSuitability"
              label={say("适当性", "Suitability")}
              initial={{ suitable: row.suitable }}
              fixed={fixed}
            />
            <RowCommand path="accounts.revoke" label={say("撤销指定", "Revoke")} fixed={fixed} />
          </>
        )}
      </>
    );
  };
  return (
    <Page
      actions={
        <>
          <CommandButton path="accounts.designate" />
          <UploadButton path="accounts" />
          <CommandButton type="primary" path="accounts.enter" />
        </>
      }
    >
      <ListTabs
        page="accounts"
        tabs={{
          accounts: listTab({
            title: t("账户", "Accounts"),
            path: "accounts.list",
            link: { column: "account", page: ({ account }) => linkTo("holdings", { filters: { account } }) },
            rowActions: may("accounts.amend") || may("accounts.revoke") ? rowActions : undefined,
          }),
          links: listTab({
            title: t("场内外对应关系", "Links"),
            path: "accounts.links",
            tools: <CommandButton path="accounts.link" />,
            rowActions: may("accounts.unlink")
              ? ({ securitiesAccount }) => <RowCommand path="accounts.unlink" fixed={{ securitiesAccount }} />
              : undefined,
          }),
        }}
      />
    </Page>
  );
}
