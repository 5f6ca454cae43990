"use client";
import type { UseQueryResult } from "@tanstack/react-query";
import { Button, Modal, Skeleton } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { type OnProgress, refusalOf } from "@/app/_ui/api/client";
import { JobProgress } from "@/app/_ui/api/jobs";
import type { FileCommandPath } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import type { Field } from "@/lib/fields";
import type { Progress } from "@/lib/progress";
import { type Preview, useConfirmation, useDryRun } from "./confirmation";
import { ConfirmationFooter } from "./confirmation-footer";
import { EffectToConfirm } from "./effect-view";
import { FileInput } from "./file-input";

type CheckedFileProps = {
  title: string;
  okText: string;
  command: FileCommandPath;
  fileId: string | undefined;
  onChoose: (fileId: string | undefined) => void;
  /** The rehearsal of the chosen file. */
  check: UseQueryResult;
  /** The effect, where `check` answers with it. The command's own dry run, which would read the file again, is then skipped. */
  checked?: Pick<Preview, "effect" | "needsChecker">;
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
  checked,
  fields,
  tools,
  job,
  acceptsPaste,
  onClose,
  children,
}: CheckedFileProps): ReactElement {
  const say = useSay();
  const dryRun = useDryRun(command, !checked && check.data && fileId ? { fileId } : undefined);
  const preview: Preview = checked
    ? {
        effect: check.error ? undefined : checked.effect,
        needsChecker: checked.needsChecker,
        isChecking: check.isRefetching,
        checkAgain: check.refetch,
      }
    : dryRun;
  const confirmation = useConfirmation(command, preview, job?.onProgress);
  const { confirm, isReady, sending, refusal } = confirmation;
  const [sentFileId, setSentFileId] = useState<string>();
  const checkRefusal = check.error ? refusalOf(check.error) : preview.refusal;
  const checkAgain = (): void => void (check.error ? check.refetch() : preview.checkAgain());

  async function commit(): Promise<void> {
    setSentFileId(fileId);
    if (fileId && (await confirm({ fileId }))) onClose();
  }

  return (
    <Modal
      open
      title={title}
      width={920}
      style={{ top: 48 }}
      mask={{ closable: false }}
      okText={okText}
      okButtonProps={{ disabled: !isReady }}
      confirmLoading={sending}
      footer={(buttons) => (
        <ConfirmationFooter
          preview={preview}
          confirmation={confirmation}
          refusal={checkRefusal ?? (sentFileId === fileId ? refusal : undefined)}
          fields={fields}
        >
          {checkRefusal && <Button onClick={checkAgain}>{say("重新核对", "Check again")}</Button>}
          {buttons}
        </ConfirmationFooter>
      )}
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
        {children}
        <EffectToConfirm preview={preview} />
      </div>
    </Modal>
  );
}
