"use client";
import type { ReactElement } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

export default function UsersPage(): ReactElement {
  const say = useSay();
  const { may, session } = usePortal();
  const rowActions = (row: Row<"common.users.list">): ReactElement => (
    <>
      <RowCommand
        path="common.users.update"
        label={say("修改", "Change")}
        initial={{ name: row.name, level: row.level, active: row.active }}
        fixed={{ login: row.login }}
      />
      <RowCommand
        path="common.users.resetPassword"
        label={say("重置密码", "Reset password")}
        fixed={{ login: row.login }}
      />
      {row.hasTotp === "true" && <RowCommand path="common.users.resetTotp" fixed={{ login: row.login }} />}
    </>
  );
  return (
    <Page
      actions={
        <>
          <CommandButton path="common.users.requireTotp" initial={{ required: session.requiresTotp }} />
          <CommandButton path="common.users.setFourEyes" initial={{ kinds: session.fourEyes }} />
          <CommandButton type="primary" path="common.users.create" />
        </>
      }
    >
      <ListTabs
        page="users"
        tabs={{
          users: listTab({
            title: t("用户", "Users"),
            path: "common.users.list",
            rowActions: may("common.users.update") ? rowActions : undefined,
          }),
          tokens: listTab({
            title: t("API 令牌", "API tokens"),
            path: "common.tokens.list",
            tools: <CommandButton path="common.tokens.create" initial={{ scopes: ["read"] }} />,
            empty: say(
              "没有令牌。后台系统可凭令牌申报和下载。",
              "No tokens. With one, a back-office system can send orders and fetch files.",
            ),
            rowActions: ({ id, status }) =>
              status === "valid" && (
                <RowCommand danger path="common.tokens.revoke" label={say("吊销", "Revoke")} fixed={{ id }} />
              ),
          }),
        }}
      />
    </Page>
  );
}
