"use client";
import { Button } from "antd";
import Link from "next/link";
import type { ReactElement } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { menuItemLinkedBy } from "@/app/_ui/shell/menu";
import { Page } from "@/app/_ui/shell/page-frame";
import { addressOf, useCommand, usePortal } from "@/app/_ui/shell/portal";

function NoticeActions({ row: { id, page, unread } }: { row: Row<"common.inbox.list"> }): ReactElement {
  const say = useSay();
  const { session, role } = usePortal();
  const { send } = useCommand("common.inbox.markRead", { quiet: true });
  const markRead = (): void => void (unread === "true" && send({ id }));
  const link = page ?? undefined;
  // A firm with several roles has one inbox, and the page may belong to another of them.
  const needs = link === undefined ? undefined : menuItemLinkedBy(link)?.needs;
  const other = needs && [role, ...session.roles].find((candidate) => `${candidate}.${needs}` in session.permitted);
  return (
    <div className="row">
      {link !== undefined && needs && (
        <Link href={addressOf(other ?? role, link)} prefetch={false} onClick={markRead}>
          {say("查看", "Open")}
        </Link>
      )}
      {unread === "true" && (
        <Button type="link" size="small" onClick={markRead}>
          {say("标为已读", "Mark as read")}
        </Button>
      )}
    </div>
  );
}

export default function InboxPage(): ReactElement {
  const say = useSay();
  const { send, sending } = useCommand("common.inbox.markRead", { quiet: true });
  return (
    <Page
      actions={
        <Button loading={sending} onClick={() => send({})}>
          {say("全部标为已读", "Mark all as read")}
        </Button>
      }
    >
      <ListView path="common.inbox.list" rowActions={(row) => <NoticeActions row={row} />} />
    </Page>
  );
}
