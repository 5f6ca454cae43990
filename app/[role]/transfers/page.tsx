"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import type { TransferKind } from "@/lib/rulebooks/lof/choices";

export default function TransfersPage(): ReactElement {
  const say = useSay();
  const { may, role } = usePortal();
  const kind: TransferKind = role === "broker" ? "to_off_exchange" : "to_on_exchange";
  const cancel = ({ orderNo, mayWithdraw }: Row<"transfers.list">): ReactNode =>
    mayWithdraw === "true" && <RowCommand path="transfers.cancel" label={say("撤单", "Cancel")} fixed={{ orderNo }} />;
  return (
    <Page
      actions={
        <>
          <UploadButton path="transfers" />
          <CommandButton type="primary" path="transfers.enter" initial={{ kind }} />
        </>
      }
    >
      <ListView
        path="transfers.list"
        rowActions={may("transfers.cancel") ? cancel : undefined}
        empty={say(
          "还没有转托管。跨系统转托管前，须先在“投资者账户”中建立场内外对应关系。",
          "No transfers yet. Before one across systems, link the two accounts under Investor accounts.",
        )}
      />
    </Page>
  );
}
