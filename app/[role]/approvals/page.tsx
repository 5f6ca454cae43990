"use client";
import { Button } from "antd";
import { useSearchParams } from "next/navigation";
import type { ReactElement } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { ResultLink, ReviewDialog } from "./review-dialog";

/** The open request is kept in the address, so that a notice can link to it. */
function openRequest(id: string | undefined): void {
  const params = new URLSearchParams(window.location.search);
  if (id) params.set("id", id);
  else params.delete("id");
  window.history.replaceState(null, "", `?${params}`);
}

export default function ApprovalsPage(): ReactElement {
  const say = useSay();
  const { session } = usePortal();
  const openId = useSearchParams().get("id");
  const rowActions = ({ id, procedure, page }: Row<"common.approvals.list">): ReactElement => (
    <>
      <Button type="link" size="small" onClick={() => openRequest(id)}>
        {say("查看", "Open")}
      </Button>
      {page && <ResultLink procedure={procedure} page={page} />}
    </>
  );
  return (
    <Page actions={<CommandButton path="common.users.setFourEyes" initial={{ kinds: session.fourEyes }} />}>
      <div className="narrow-prose">
        <ListView
          path="common.approvals.list"
          empty={say(
            "没有复核事项。管理员可以按操作类别启用复核。",
            "Nothing to check. An administrator turns four-eyes on, by kind of action.",
          )}
          rowActions={rowActions}
        />
      </div>
      {openId && <ReviewDialog key={openId} id={openId} onClose={() => openRequest(undefined)} />}
    </Page>
  );
}
