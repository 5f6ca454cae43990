"use client";
import { Button, Modal } from "antd";
import type { ReactElement } from "react";
import { CommandButton } from "@/app/_ui/command-button";
import { useOpenDialog } from "@/app/_ui/dialog-host";
import { DownloadButton } from "@/app/_ui/download";
import { FieldValues } from "@/app/_ui/field-values";
import { ListView } from "@/app/_ui/list-view";
import { useSay } from "@/app/_ui/locale";
import { Loaded, Page } from "@/app/_ui/page-frame";
import { useCommand, usePortal, useRead } from "@/app/_ui/portal";
import { RefusalAlert } from "@/app/_ui/refusal-alert";

function StoredFile({ fileId }: { fileId: string }): ReactElement {
  const { data } = useRead("common.files.get", { fileId }, { once: true });
  return (
    <DownloadButton size="small" path="common.files.get" input={{ fileId }}>
      {data?.name ?? "…"}
    </DownloadButton>
  );
}

function Review({ id, onClose }: { id: string; onClose: () => void }): ReactElement {
  const [say, { may }, query] = [useSay(), usePortal(), useRead("common.approvals.get", { id })];
  const { send, sending, refusal } = useCommand("common.approvals.approve");
  const pending = query.data?.status === "pending" ? query.data : undefined;
  const footer = pending?.isMine ? (
    <>
      <span className="muted">{say("须由另一人复核。", "A colleague must check this.")}</span>
      <CommandButton path="common.approvals.withdraw" fixed={{ id }} />
    </>
  ) : (
    pending &&
    may("common.approvals.approve") && (
      <>
        <CommandButton danger path="common.approvals.reject" fixed={{ id }} />
        <Button type="primary" loading={sending} onClick={async () => (await send({ id })) && onClose()}>
          {say("复核通过", "Approve")}
        </Button>
      </>
    )
  );
  return (
    <Modal
      open
      width={720}
      title={query.data && say(query.data.title)}
      onCancel={onClose}
      footer={
        <div className="row">
          <span className="spacer" />
          {footer}
        </div>
      }
    >
      <div className="stack">
        <Loaded query={query}>
          {({ fields, values }) => (
            <FieldValues fields={fields} values={values} file={(fileId) => <StoredFile fileId={fileId} />} />
          )}
        </Loaded>
        <RefusalAlert refusal={refusal} />
      </div>
    </Modal>
  );
}

export default function ApprovalsPage(): ReactElement {
  const say = useSay();
  const openDialog = useOpenDialog();
  return (
    <Page actions={<CommandButton path="common.users.setFourEyes" initial={{ kinds: usePortal().session.fourEyes }} />}>
      <ListView
        path="common.approvals.list"
        empty={say(
          "没有复核事项。管理员可以按操作类别启用复核。",
          "Nothing to check. An administrator turns four-eyes on, by kind of action.",
        )}
        rowActions={({ id }) => (
          <Button
            type="link"
            size="small"
            onClick={() => openDialog((close) => <Review id={String(id)} onClose={close} />)}
          >
            {say("查看", "Open")}
          </Button>
        )}
      />
    </Page>
  );
}
