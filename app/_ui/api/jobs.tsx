"use client";
import { Progress as ProgressBar } from "antd";
import type { ReactElement } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import { withSeparators } from "@/lib/figures";
import type { Progress } from "@/lib/progress";

export function JobProgress({ progress }: { progress: Progress | undefined }): ReactElement {
  const say = useSay();
  const rows = withSeparators(String(progress?.rows ?? 0));
  const label =
    progress?.stage === "checking"
      ? say(`正在按业务规则处理 ${rows} 行…`, `Working through ${rows} rows by the rules…`)
      : say(`正在读取文件，已读 ${rows} 行…`, `Reading the file: ${rows} rows so far…`);
  return (
    <div role="status">
      {label}
      <ProgressBar
        aria-label={label}
        status="active"
        showInfo={false}
        percent={progress?.stage === "checking" ? 75 : (progress?.done ?? 0) * 60}
      />
    </div>
  );
}
