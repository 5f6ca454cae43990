"use client";
import type { ReactElement, ReactNode } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useSay } from "@/app/_ui/shell/locale";
import { ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import type { AnyRow } from "@/lib/table";
import { t } from "@/lib/text";

export default function AccountsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const rowActions = (row: AnyRow): ReactNode => {
    const fixed = { account: row.account };
    return (
      <>
        <RowCommand
          path="accounts.amend"
          label={say("变更", "Amend")}
          fixed={fixed}
          // The list's identity number is masked, and would be stored so.
          load={(firstRow) => firstRow("accounts.list", { filters: fixed, reveal: true })}
        />
        {row.market === "SH" && row.kind === "securities" && row.status === "open" && (
          <>
            <RowCommand path="accounts.bar" label={say("限制转指定", "Bar")} initial={row} fixed={fixed} />
            <RowCommand
              path="accounts.setSuitability"
              label={say("适当性", "Suitability")}
              initial={row}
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
        tabs={[
          {
            tab: "accounts",
            title: t("账户", "Accounts"),
            path: "accounts.list",
            link: { column: "account", page: ({ account }) => linkTo("holdings", { filters: { account } }) },
            rowActions: may("accounts.amend") || may("accounts.revoke") ? rowActions : undefined,
          },
          {
            tab: "links",
            title: t("场内外对应关系", "Links"),
            path: "accounts.links",
            tools: <CommandButton path="accounts.link" />,
            rowActions: may("accounts.unlink")
              ? ({ securitiesAccount }) => <RowCommand path="accounts.unlink" fixed={{ securitiesAccount }} />
              : undefined,
          },
        ]}
      />
    </Page>
  );
}
