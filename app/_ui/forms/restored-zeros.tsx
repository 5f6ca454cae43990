"use client";
import { Alert } from "antd";
import type { ReactNode } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import type { Preview } from "@/server/platform/uploads/upload";

export function RestoredZeros({ restoredCount, restored }: Pick<Preview, "restoredCount" | "restored">): ReactNode {
  const say = useSay();
  if (restoredCount === 0) return null;
  return (
    <Alert
      type="warning"
      title={say(
        `已为 ${restoredCount} 个代码补回开头的 0，请核对。`,
        `Codes whose leading zeros were restored, for you to check: ${restoredCount}.`,
      )}
      description={
        restored
          .map(({ row, from, to }) => say(`第 ${row} 行 ${from} → ${to}`, `Row ${row}: ${from} → ${to}`))
          .join(say("；", "; ")) + (restoredCount > restored.length ? " …" : "")
      }
    />
  );
}
