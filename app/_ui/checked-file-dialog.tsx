"use client";
import type { UseQueryResult } from "@tanstack/react-query";
import { Modal, Skeleton } from "antd";
import type { ReactElement, ReactNode } from "react";
import { useState } from "react";
import type { Field } from "@/lib/fields";
import type { CommandPath } from "./api";
import { refusalOf } from "./api";
import { FileInput } from "./file-input";
import { useCommand } from "./portal";
import { RefusalAlert } from "./refusal-alert";

type CheckedFileProps = {
  title: string;
  okText: string;
  command: CommandPath;
  fileId: string | undefined;
  onChoose: (fileId: string | undefined) => void;
  /** The rehearsal of the chosen file, and whether it allows sending. */
  check: UseQueryResult;
  passes: boolean;
  fields?: Field[];
  tools?: ReactNode;
  onClose: () => void;
  children: ReactNode;
};

/** Choose a file, see what it would do, then send it. */
export function CheckedFileDialog({
  title,
  okText,
  command,
  fileId,
  onChoose,
  check,
  passes,
  fields,
  tools,
  onClose,
  children,
}: CheckedFileProps): ReactElement {
  const { send, sending, refusal } = useCommand(command);
  const [sentFileId, setSentFileId] = useState<string>();

  async function commit(): Promise<void> {
    setSentFileId(fileId);
    if (await send({ fileId })) onClose();
  }

  return (
    <Modal
      open
      title={title}
      width={920}
      style={{ top: 48 }}
      mask={{ closable: false }}
      okText={okText}
      okButtonProps={{ disabled: !passes }}
      confirmLoading={sending}
      onOk={commit}
      onCancel={onClose}
    >
      <div className="stack">
        <div className="row">
          <FileInput value={fileId} onChange={onChoose} />
          <span className="spacer" />
          {tools}
        </div>
        {check.isLoading && <Skeleton active />}
        {check.error && <RefusalAlert refusal={refusalOf(check.error)} />}
        {children}
        {sentFileId === fileId && <RefusalAlert refusal={refusal} fields={fields} />}
      </div>
    </Modal>
  );
}
