"use client";
import { Alert } from "antd";
import { type ReactElement, useState } from "react";
import { Facts } from "@/app/_ui/display/display";
import { CheckedFileDialog } from "@/app/_ui/forms/checked-file-dialog";
import { ProblemTable } from "@/app/_ui/forms/refusal-alert";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { type Problem, present } from "@/lib/refusal";
import { counted, verbatim } from "@/lib/text";
import type { Receipt } from "@/server/rulebooks/lof/jrt0017/intake";

function IntakeView({ files, skipped, accepted, repeated, rejectedCount, rejected }: Receipt): ReactElement {
  const say = useSay();
  const problems = rejected.map(({ file, line, serialNo, returnCode, message }): Problem => {
    const where = `${file} · ${serialNo} · ${returnCode}`;
    return { code: "RECORD_REJECTED", row: line, message, article: verbatim(where) };
  });
  return (
    <>
      <Facts
        facts={files.map(({ name, version, records }) => [
          verbatim(name),
          say(`${version} 版，${records} 条记录`, `Version ${version}, ${counted(records, "record")}`),
        ])}
      />
      {skipped.length > 0 && (
        <Alert
          type="warning"
          title={say(`以下文件不予处理：${skipped.join("、")}`, `These files are not read: ${skipped.join(", ")}`)}
        />
      )}
      {repeated > 0 && (
        <Alert
          type="info"
          title={say(
            `${repeated} 条记录今日已受理，不再入账，也不另行答复。`,
            `Accepted earlier today, and so neither booked nor answered again: ${counted(repeated, "record")}.`,
          )}
        />
      )}
      <Alert
        type={rejectedCount > 0 ? "warning" : "success"}
        title={say(
          `将受理 ${accepted} 条，拒绝 ${rejectedCount} 条，尚未入账。`,
          `To be accepted: ${accepted}. To be rejected: ${rejectedCount}. Nothing is booked yet.`,
        )}
        description={
          rejectedCount > 0 &&
          say(
            "被拒绝的记录以返回代码答复，改正后可用原申请单编号再发，也可在原因消除后原样重发。",
            "A rejected record is answered with its return code. It may be sent again under its own number: corrected, or unchanged once the cause is gone.",
          )
        }
      />
      {rejectedCount > 0 && <ProblemTable problems={problems} fields={[]} />}
    </>
  );
}

export function SendFilesDialog({ onClose }: { onClose: () => void }): ReactElement {
  const say = useSay();
  const { titleOf } = usePortal();
  const [fileId, setFileId] = useState<string>();
  const check = useRead("files.check", fileId ? { fileId } : undefined, { once: true });
  return (
    <CheckedFileDialog
      title={say(present(titleOf("files.send"), "a command's title"))}
      okText={say("发送", "Send")}
      command="files.send"
      fileId={fileId}
      onChoose={setFileId}
      check={check}
      checked={{ effect: check.data?.effect }}
      onClose={onClose}
    >
      {!fileId && (
        <span className="muted">
          {say(
            "选择一个 01 或 03 数据文件，或含索引文件的压缩包。支持 JR/T 0017 的 20、21、22 版，GB18030 编码。",
            "Choose an 01 or 03 data file, or a zip of them with their index. JR/T 0017 versions 20, 21 and 22 are read, in GB18030.",
          )}
        </span>
      )}
      {check.data && <IntakeView {...check.data} />}
    </CheckedFileDialog>
  );
}
