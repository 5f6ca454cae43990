"use client";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/command-dialog";
import { ListView } from "@/app/_ui/list-view";
import { useSay } from "@/app/_ui/locale";
import { Page } from "@/app/_ui/page-frame";
import { usePortal } from "@/app/_ui/portal";
import type { Row } from "@/lib/table";

export default function UsersPage(): ReactElement {
  const [say, { may, session }] = [useSay(), usePortal()];
  const rowActions = (row: Row): ReactElement => (
    <>
      <RowCommand path="common.users.update" label={say("修改", "Change")} initial={row} fixed={{ login: row.login }} />
      <RowCommand
        path="common.users.resetPassword"
        label={say("重置密码", "Reset password")}
        fixed={{ login: row.login }}
      />
    </>
  );
  return (
    <Page
      actions={
        <>
          <CommandButton path="common.users.setFourEyes" initial={{ kinds: session.fourEyes }} />
          <CommandButton type="primary" path="common.users.create" />
        </>
      }
    >
      <ListView path="common.users.list" rowActions={may("common.users.update") ? rowActions : undefined} />
    </Page>
  );
}
