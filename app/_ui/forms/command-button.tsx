"use client";
import { useQuery } from "@tanstack/react-query";
import { Button, type ButtonProps, Modal } from "antd";
import { useSearchParams } from "next/navigation";
import { type ReactNode, useContext, useEffect, useId } from "react";
import { client, type ListPath, refusalOf } from "@/app/_ui/api/client";
import { ClickedRowContext } from "@/app/_ui/lists/clicked-row";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import type { AnyRow, ListPage } from "@/lib/table";
import { CommandDialog, type CommandProps } from "./command-dialog";
import { useOpenDialog } from "./dialog-host";
import type { Values } from "./form-values";
import { RefusalAlert } from "./refusal-alert";

export type ReadFirstRow = (list: ListPath, input: object) => Promise<AnyRow | undefined>;

/** Reads starting values as the dialog opens, where the page lacks them or may have old ones. They go over `initial`. */
export type LoadValues = (firstRow: ReadFirstRow) => Promise<Values | undefined>;

type LoadedDialogProps = CommandProps & { load: LoadValues; onClose: () => void };

function LoadedDialog({ load, ...command }: LoadedDialogProps): ReactNode {
  const { fullPath } = usePortal();
  const firstRow: ReadFirstRow = async (list, input) => {
    const page = (await client.query(fullPath(list), { ...input, page: 1, pageSize: 1, summary: "quick" })) as ListPage;
    return page.rows[0];
  };
  const { data, error } = useQuery({
    queryKey: ["once", "starting values", useId()],
    queryFn: async () => ({ ...command.initial, ...(await load(firstRow)) }),
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: 0,
  });
  if (data) return <CommandDialog {...command} initial={data} />;
  return (
    error && (
      <Modal open footer={null} onCancel={command.onClose}>
        <RefusalAlert refusal={refusalOf(error)} />
      </Modal>
    )
  );
}

/** Opens once, and takes `open` out of the address so that a reload or Back does not open it again. */
function OpenOnArrival({ path, open }: { path: string; open: () => void }): null {
  const isAsked = useSearchParams().get("open") === path;
  useEffect(() => {
    const params = new URLSearchParams(window.location.search);
    if (!isAsked || !params.has("open")) return;
    params.delete("open");
    window.history.replaceState(null, "", `?${params}`);
    open();
  });
  return null;
}

type CommandButtonProps = CommandProps &
  Pick<ButtonProps, "type" | "size" | "danger"> & {
    label?: string;
    load?: LoadValues;
    /** A task's link opens its dialog, by `open=` and the command's path in the address. */
    opensFromLink?: boolean;
  };

/** Draws nothing for a user who may not run the command. */
export function CommandButton({
  type,
  size,
  danger,
  label,
  load,
  opensFromLink,
  ...given
}: CommandButtonProps): ReactNode {
  const command = { record: useContext(ClickedRowContext), ...given };
  const say = useSay();
  const title = usePortal().titleOf(command.path);
  const openDialog = useOpenDialog();
  if (!title) return null;
  const open = (): void =>
    openDialog((close) =>
      load ? <LoadedDialog {...command} load={load} onClose={close} /> : <CommandDialog {...command} onClose={close} />,
    );
  return (
    <>
      <Button type={type} size={size} danger={danger} onClick={open}>
        {label ?? say(title)}
      </Button>
      {opensFromLink && <OpenOnArrival path={command.path} open={open} />}
    </>
  );
}

export const RowCommand = (props: CommandButtonProps): ReactNode => (
  <CommandButton type="link" size="small" {...props} />
);
