"use client";
import { Button, type ButtonProps } from "antd";
import type { ReactNode } from "react";
import type { UploadPath } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { useOpenDialog } from "./dialog-host";
import { UploadDialog } from "./upload-dialog";

/** Draws nothing for a user who may not send such a file. */
export function UploadButton({ path, type }: { path: UploadPath } & Pick<ButtonProps, "type">): ReactNode {
  const say = useSay();
  const title = usePortal().titleOf(`${path}.upload`);
  const openDialog = useOpenDialog();
  if (!title) return null;
  const open = (): void => openDialog((close) => <UploadDialog path={path} title={say(title)} onClose={close} />);
  return (
    <Button type={type} onClick={open}>
      {say(title)}
    </Button>
  );
}
