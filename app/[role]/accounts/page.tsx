"use client";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/command-dialog";
import { ListTabs, Page } from "@/app/_ui/page-frame";
import { usePortal } from "@/app/_ui/portal";
import { UploadButton } from "@/app/_ui/upload-dialog";
import { t } from "@/lib/text";

export default function AccountsPage(): ReactElement {
  const { may } = usePortal();
  return (
    <Page
      actions={
        <>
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
            link: { column: "account", page: ({ account }) => `holdings?f.account=${account}` },
            rowActions: may("accounts.amend")
              ? (row) => <RowCommand path="accounts.amend" initial={row} fixed={{ account: row.account }} />
              : undefined,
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
