"use client";
import { useQuery } from "@tanstack/react-query";
import { Button, type ButtonProps, Modal } from "antd";
import { useSearchParams } from "next/navigation";
import { type ReactNode, useContext, useEffect, useId } from "react";
import { callList, refusalOf } from "@/app/_ui/api/client";
import type { CommandPath, Exactly, ListPath, ListRequest, Row } from "@/app/_ui/api/procedures";
import { ClickedRowContext } from "@/app/_ui/lists/clicked-row";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { CommandForm, type CommandFormProps, type CommandProps } from "./command-dialog";
import { useOpenDialog } from "./dialog-host";
import type { StartingValues, Values } from "./form-values";
import { RefusalAlert } from "./refusal-alert";

export type ReadFirstRow = <P extends ListPath>(list: P, request: ListRequest<Row<P>>) => Promise<Row<P> | undefined>;

/** Reads starting values as the dialog opens, where the page lacks them or may have old ones. They override `initial`. */
export type LoadValues<Loaded> = (firstRow: ReadFirstRow) => Promise<Loaded | undefined>;

type LoadedFormProps<P extends CommandPath> = CommandFormProps<P> & { load: LoadValues<Values> };

function LoadedForm<P extends CommandPath>({ load, ...command }: LoadedFormProps<P>): ReactNode {
  const { role } = usePortal();
  const firstRow: ReadFirstRow = async (list, request) => {
    const page = await callList(role, list, { ...request, page: 1, pageSize: 1, summary: "quick" });
    return page.rows[0];
  };
  const { data, error } = useQuery({
    queryKey: ["once", "starting values", useId()],
    queryFn: async () => ({ ...command.initial, ...(await load(firstRow)) }),
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: 0,
  });
  if (data) return <CommandForm<P> {...command} initial={data} />;
  return (
    error && (
      <Modal open footer={null} onCancel={command.onClose}>
        <RefusalAlert refusal={refusalOf(error)} />
      </Modal>
    )
  );
}

/** Opens once, and takes `open` out of the address so that a reload or Back does not open it again. */
function OpenOnArrival({ path, open }: { path: CommandPath; open: () => void }): null {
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

type CommandButtonProps<
  P extends CommandPath,
  Fixed extends Values,
  Initial extends Values,
  Loaded extends Values,
> = CommandProps<P, Fixed, Initial> &
  Pick<ButtonProps, "type" | "size" | "danger"> & {
    label?: string;
    load?: LoadValues<Exactly<Loaded, StartingValues<P>>>;
    /** A task's link opens its dialog, by `open=` and the command's path in the address. */
    opensFromLink?: boolean;
  };

/** Draws nothing for a user who may not run the command. */
export function CommandButton<
  P extends CommandPath,
  Fixed extends Values,
  Initial extends Values,
  Loaded extends Values,
>({
  type,
  size,
  danger,
  label,
  load,
  opensFromLink,
  ...given
}: CommandButtonProps<P, Fixed, Initial, Loaded>): ReactNode {
  const command = { record: useContext(ClickedRowContext), ...given };
  const say = useSay();
  const title = usePortal().titleOf(command.path);
  const openDialog = useOpenDialog();
  if (!title) return null;
  const open = (): void =>
    openDialog((close) =>
      load ? (
        <LoadedForm<P> {...command} load={load} onClose={close} />
      ) : (
        <CommandForm<P> {...command} onClose={close} />
      ),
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

/** A command's button in a list's row. */
export function RowCommand<P extends CommandPath, Fixed extends Values, Initial extends Values, Loaded extends Values>(
  props: CommandButtonProps<P, Fixed, Initial, Loaded>,
): ReactNode {
  return <CommandButton<P, Fixed, Initial, Loaded> type="link" size="small" {...props} />;
}
