"use client";
import { Alert } from "antd";
import type { ReactNode } from "react";
import { type Output, type QueryPath, refusalOf } from "@/app/_ui/api/client";
import { useSettled } from "@/app/_ui/api/settled";
import { useSay } from "@/app/_ui/shell/locale";
import { useRead } from "@/app/_ui/shell/portal";
import type { Values } from "./form-values";

type TrialProps<P extends QueryPath> = {
  path: P;
  input: Values /** Whether enough is typed to ask. */;
  complete: boolean;
  children: (result: Output<P>) => ReactNode;
};

/** What the form being typed would come to, or why it would be refused. */
export function Trial<P extends QueryPath>({ path, input, complete, children }: TrialProps<P>): ReactNode {
  const say = useSay();
  const settled = useSettled(complete ? JSON.stringify(input) : undefined);
  const { data, error } = useRead(path, JSON.parse(settled ?? "{}"), { enabled: Boolean(settled), keepPrevious: true });
  if (!settled) return null;
  if (error) return <Alert type="warning" title={say(refusalOf(error).message)} />;
  return data === undefined ? null : children(data);
}
