"use client";
import { Alert, Button, Modal } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { CheckedFileDialog } from "@/app/_ui/forms/checked-file-dialog";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import { FieldValues } from "@/app/_ui/forms/field-values";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { PcfDetail } from "@/server/rulebooks/etf/pcf/pcf";

/** The list's own figures, then its components. */
const PcfView = ({ fields, values }: PcfDetail): ReactElement => <FieldValues fields={fields} values={values} />;

function UploadPcfDialog({ title, onClose }: { title: string; onClose: () => void }): ReactElement {
  const say = useSay();
  const [fileId, setFileId] = useState<string>();
  const check = useRead("etfs.checkPcf", fileId ? { fileId } : undefined, { once: true });
  return (
    <CheckedFileDialog
      title={title}
      okText={say("发送", "Send")}
      command="etfs.uploadPcf"
      fileId={fileId}
      onChoose={setFileId}
      check={check}
      onClose={onClose}
    >
      {!fileId && (
        <span className="muted">
          {say(
            "选择深交所格式的 XML 文件，如 pcf_159915_20260723.xml。",
            "Choose the Shenzhen exchange's XML, such as pcf_159915_20260723.xml.",
          )}
        </span>
      )}
      {check.data && (
        <Alert
          type={check.data.warning || check.data.doubtCount > 0 ? "warning" : "success"}
          title={say(check.data.message)}
          description={say("尚未发送。", "It is not sent yet.")}
        />
      )}
    </CheckedFileDialog>
  );
}

export function UploadPcfButton(): ReactNode {
  const say = useSay();
  const title = usePortal().titleOf("etfs.uploadPcf");
  const openDialog = useOpenDialog();
  if (!title) return null;
  return (
    <Button
      type="primary"
      onClick={() => openDialog((close) => <UploadPcfDialog title={say(title)} onClose={close} />)}
    >
      {say(title)}
    </Button>
  );
}

type PcfKey = { fund: string; tradeDate: string };

function PcfDialog({ fund, tradeDate, onClose }: PcfKey & { onClose: () => void }): ReactElement {
  const say = useSay();
  const query = useRead("etfs.pcf", { fund, tradeDate });
  const values = query.data?.values;
  const initial = { ...values, components: values?.components?.length ? values.components : undefined };
  const footer = values && (
    <>
      {query.data?.mayChange && <CommandButton path="etfs.sendPcf" label={say("修改", "Edit")} initial={initial} />}
      <CommandButton
        type="primary"
        path="etfs.sendPcf"
        label={say("复制到另一日", "Copy to another day")}
        initial={{ ...initial, tradeDate: undefined, previousDay: tradeDate }}
      />
    </>
  );
  return (
    <Modal open title={`${fund} · ${tradeDate}`} width={1000} style={{ top: 32 }} footer={null} onCancel={onClose}>
      <div className="stack">
        <div className="row">{footer}</div>
        <Loaded query={query}>{(pcf) => <PcfView {...pcf} />}</Loaded>
      </div>
    </Modal>
  );
}

export function PcfButton(pcf: PcfKey): ReactElement {
  const say = useSay();
  const openDialog = useOpenDialog();
  return (
    <Button type="link" size="small" onClick={() => openDialog((close) => <PcfDialog {...pcf} onClose={close} />)}>
      {say("查看", "Open")}
    </Button>
  );
}
