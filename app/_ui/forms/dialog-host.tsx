"use client";
import { usePathname } from "next/navigation";
import {
  createContext,
  Fragment,
  type ReactElement,
  type ReactNode,
  useCallback,
  useContext,
  useRef,
  useState,
} from "react";
import { present } from "@/lib/refusal";

/** `draw` is called once, so the dialog keeps the values of the moment at which it was opened. */
export type OpenDialog = (draw: (close: () => void) => ReactNode) => void;

type Dialog = { id: number; content: ReactNode };

const OpenDialogContext = createContext<OpenDialog | undefined>(undefined);

export const useOpenDialog = (): OpenDialog => present(useContext(OpenDialogContext), "a dialog host around this page");

/**
 * Holds the open dialogs, the latest on top, until they are closed or the person leaves the page. A button cannot hold
 * its own: a refresh may move its row, give it another record or take it away while the person is still typing.
 */
export function DialogHost({ children }: { children: ReactNode }): ReactElement {
  const [dialogs, setDialogs] = useState<Dialog[]>([]);
  const lastId = useRef(0);

  const pathname = usePathname();
  const [openedOn, setOpenedOn] = useState(pathname);
  if (openedOn !== pathname) {
    setOpenedOn(pathname);
    setDialogs([]);
  }

  const openDialog = useCallback<OpenDialog>((draw) => {
    lastId.current += 1;
    const id = lastId.current;
    const content = draw(() => setDialogs((open) => open.filter((dialog) => dialog.id !== id)));
    setDialogs((open) => [...open, { id, content }]);
  }, []);

  return (
    <OpenDialogContext value={openDialog}>
      {children}
      {dialogs.map(({ id, content }) => (
        <Fragment key={id}>{content}</Fragment>
      ))}
    </OpenDialogContext>
  );
}
