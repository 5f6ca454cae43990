"use client";
import { App, Button, type ButtonProps } from "antd";
import { type ReactElement, useState } from "react";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { Refusal, type RefusalDetail } from "@/lib/refusal";
import type { ExportFormat } from "@/lib/table";
import { refusalOf } from "./client";
import type { Input, ListPath, ListRequest, QueryPath } from "./procedures";

/** A plain link would save a refusal as if it were the file. Fetching it first lets the page show the refusal. */
async function save(url: string): Promise<void> {
  const response = await fetch(url);
  if (!response.ok) {
    const { refusal } = (await response.json()) as { refusal: RefusalDetail };
    throw new Refusal(refusal.code, refusal.message);
  }
  const link = document.createElement("a");
  link.download = decodeURIComponent(response.headers.get("Content-Disposition")?.split("UTF-8''")[1] ?? "");
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

type DownloadProps<P extends QueryPath, Request> = ButtonProps & { path: P; input: Request; format?: ExportFormat };

function SaveButton({
  path,
  input,
  format = "xlsx",
  children,
  ...button
}: DownloadProps<QueryPath, unknown>): ReactElement {
  const say = useSay();
  const locale = useLocale();
  const { fullPath } = usePortal();
  const { message } = App.useApp();
  const [loading, setLoading] = useState(false);
  async function download(): Promise<void> {
    setLoading(true);
    const query = new URLSearchParams({ format, locale, input: JSON.stringify(input) });
    await save(`/api/download/${fullPath(path)}?${query}`).catch(
      (error: unknown) => void message.error(say(refusalOf(error).message), 8),
    );
    setLoading(false);
  }
  return (
    <Button {...button} loading={loading} onClick={download}>
      {children ?? format.toUpperCase()}
    </Button>
  );
}

export function DownloadButton<P extends QueryPath>(props: DownloadProps<P, Input<P>>): ReactElement {
  return <SaveButton {...props} />;
}

/** For a list that is known only at run time, so that the names of its columns cannot be checked. */
export function ExportButton(props: DownloadProps<ListPath, ListRequest>): ReactElement {
  return <SaveButton {...props} />;
}
