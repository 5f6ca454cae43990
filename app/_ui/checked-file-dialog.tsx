"use client";
import type { UseQueryResult } from "@tanstack/react-query";
import { Modal, Skeleton } from "antd";
import type { ReactElement, ReactNode } from "react";
import { useState } from "react";
import type { Field } from "@/lib/fields";
import type { Progress } from "@/lib/progress";
import type { CommandPath } from "./api";
import { refusalOf } from "./api";
import { FileInput } from "./file-input";
import { JobProgress } from "./jobs";
import type { OnProgress } from "./portal";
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
  /** Set for a file so large that the worker reads it. */
  job?: { progress: Progress | undefined; onProgress: OnProgress };
  acceptsPaste?: boolean;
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
  job,
  acceptsPaste,
  onClose,
  children,
}: CheckedFileProps): ReactElement {
  const { send, sending, refusal } = useCommand(command, { onProgress: job?.onProgress });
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
          <FileInput value={fileId} onChange={onChoose} acceptsPaste={acceptsPaste} />
          <span className="spacer" />
          {tools}
        </div>
        {job && (check.isLoading || sending) ? (
          <JobProgress progress={job.progress} />
        ) : (
          check.isLoading && <Skeleton active />
        )}
        {check.error && <RefusalAlert refusal={refusalOf(check.error)} />}
        {children}
        {sentFileId === fileId && <RefusalAlert refusal={refusal} fields={fields} />}
      </div>
    </Modal>
  );
}
