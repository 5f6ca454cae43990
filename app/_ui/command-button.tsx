"use client";
import { Button, type ButtonProps } from "antd";
import type { ReactNode } from "react";
import { CommandDialog, type CommandProps } from "./command-dialog";
import { useOpenDialog } from "./dialog-host";
import { useSay } from "./locale";
import { usePortal } from "./portal";

type CommandButtonProps = CommandProps & Pick<ButtonProps, "type" | "size" | "danger"> & { label?: string };

/** Draws nothing for a user who may not run the command. */
export function CommandButton({ type, size, danger, label, ...command }: CommandButtonProps): ReactNode {
  const say = useSay();
  const title = usePortal().titleOf(command.path);
  const openDialog = useOpenDialog();
  if (!title) return null;
  const open = (): void => openDialog((close) => <CommandDialog {...command} onClose={close} />);
  return (
    <Button type={type} size={size} danger={danger} onClick={open}>
      {label ?? say(title)}
    </Button>
  );
}

export const RowCommand = (props: CommandButtonProps): ReactNode => (
  <CommandButton type="link" size="small" {...props} />
);
