"use client";
import { Alert } from "antd";
import { type ReactElement, useState } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import type { UploadPath } from "@/app/_ui/api/procedures";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { useRead } from "@/app/_ui/shell/portal";
import type { Field } from "@/lib/fields";
import { LONG_IMPORT_BYTES } from "@/lib/limits";
import type { Progress } from "@/lib/progress";
import type { Preview } from "@/server/platform/uploads/upload";
import { CheckedFileDialog } from "./checked-file-dialog";
import { DoubtsView } from "./confirmation-footer";
import { ProblemTable } from "./refusal-alert";
import { RestoredZeros } from "./restored-zeros";

function PreviewView({ preview, fields }: { preview: Preview; fields: Field[] }): ReactElement {
  const say = useSay();
  const {
    rowCount,
    doubts,
    doubtCount,
    ignoredColumns,
    deletedRows,
    problemCount,
    problems,
    restoredCount,
    restored,
    badRowsFileId,
  } = preview;
  const ignored = ignoredColumns.join(", ");
  return (
    <>
      {ignored && (
        <Alert type="warning" title={say(`以下列不会被导入：${ignored}`, `These columns are left out: ${ignored}`)} />
      )}
      {deletedRows > 0 && (
        <Alert
          type="warning"
          title={say(
            `已跳过 ${deletedRows} 条带删除标记的记录。`,
            `Records marked as deleted, and skipped: ${deletedRows}.`,
          )}
        />
      )}
      <RestoredZeros restoredCount={restoredCount} restored={restored} />
      {problemCount > 0 ? (
        <>
          <Alert
            type="error"
            action={
              badRowsFileId && (
                <DownloadButton size="small" path="common.files.get" input={{ fileId: badRowsFileId }}>
                  {say("下载问题行", "Download the bad rows")}
                </DownloadButton>
              )
            }
            title={say(
              `发现 ${problemCount} 处问题。请全部改正后重新选择文件。`,
              `Problems found: ${problemCount}. Correct them all, then choose the file again.`,
            )}
          />
          <ProblemTable problems={problems} fields={fields} />
          <DoubtsView doubts={doubts} doubtCount={doubtCount} fields={fields} />
        </>
      ) : (
        <Alert
          type={doubtCount > 0 ? "warning" : "success"}
          title={
            doubtCount > 0
              ? say(
                  `${rowCount} 行均可受理，但有疑点。尚未入账。`,
                  `Rows that can be booked: ${rowCount}, with doubts. Nothing is booked yet.`,
                )
              : say(
                  `${rowCount} 行均通过检查，尚未入账。`,
                  `Rows that pass every check: ${rowCount}. Nothing is booked yet.`,
                )
          }
        />
      )}
    </>
  );
}

function ColumnGuide({ fields }: { fields: Field[] }): ReactElement {
  const say = useSay();
  const remark = (field: Field): string =>
    [
      field.type === "choice" &&
        Object.values(field.choices)
          .map((text) => say(text))
          .join(" / "),
      field.hint && say(field.hint),
    ]
      .filter(Boolean)
      .join("; ");
  return (
    <table className="plain-table">
      <tbody>
        {fields.map((field) => (
          <tr key={field.name}>
            <td>{say(field.label)}</td>
            <td className="muted">{field.optional ? say("选填", "Optional") : say("必填", "Required")}</td>
            <td className="muted">{remark(field)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** Template, preview with every bad row, then commit: whole or not at all. */
export function UploadDialog({
  path,
  title,
  onClose,
}: {
  path: UploadPath;
  title: string;
  onClose: () => void;
}): ReactElement {
  const say = useSay();
  const [fileId, setFileId] = useState<string>();
  const fields = useRead(`${path}.template`, {}, { once: true }).data?.fields ?? [];
  const locale = useLocale();
  const [progress, onProgress] = useState<Progress>();
  const size = useRead("common.files.get", fileId ? { fileId } : undefined, { once: true }).data?.size;
  const job = size && size > LONG_IMPORT_BYTES ? { progress, onProgress } : undefined;
  const preview = useRead(`${path}.preview`, fileId && size ? { fileId, locale } : undefined, {
    once: true,
    onProgress: job?.onProgress,
  });
  const templates = (
    <>
      <span className="muted">{say("模板", "Template")}</span>
      <DownloadButton size="small" path={`${path}.template`} input={{}} format="xlsx" />
      <DownloadButton size="small" path={`${path}.template`} input={{}} format="csv" />
    </>
  );
  return (
    <CheckedFileDialog
      title={title}
      okText={say("整批提交", "Book all the rows")}
      command={`${path}.upload`}
      fileId={fileId}
      onChoose={setFileId}
      check={preview}
      checked={{ effect: preview.data?.effect, needsChecker: preview.data?.needsChecker }}
      fields={fields}
      tools={templates}
      job={job}
      acceptsPaste
      onClose={onClose}
    >
      {!fileId && <ColumnGuide fields={fields} />}
      {preview.data && <PreviewView preview={preview.data} fields={fields} />}
    </CheckedFileDialog>
  );
}
