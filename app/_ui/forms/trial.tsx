"use client";
import { Alert } from "antd";
import type { ReactNode } from "react";
import { refusalOf } from "@/app/_ui/api/client";
import type { Draft, Exactly, Output, QueryPath } from "@/app/_ui/api/procedures";
import { useSettled } from "@/app/_ui/api/settled";
import { useSay } from "@/app/_ui/shell/locale";
import { useRead } from "@/app/_ui/shell/portal";

type TrialProps<P extends QueryPath, Given> = {
  path: P;
  input: Exactly<Given, Draft<P>>;
  /** Whether enough is typed to ask. */
  complete: boolean;
  children: (result: Output<P>) => ReactNode;
};

type AnswerProps<P extends QueryPath> = Omit<TrialProps<P, unknown>, "input"> & { input: Draft<P> };

export function TrialAnswer<P extends QueryPath>({ path, input, complete, children }: AnswerProps<P>): ReactNode {
  const say = useSay();
  const settled = useSettled(complete ? JSON.stringify(input) : undefined);
  const { data, error } = useRead(path, settled ? JSON.parse(settled) : undefined, { keepPrevious: true });
  if (!settled) return null;
  if (error) return <Alert type="warning" title={say(refusalOf(error).message)} />;
  return data === undefined ? null : children(data);
}

/** What the form being typed would come to, or why it would be refused. Each key of `input` must be a field of `path`. */
export function Trial<P extends QueryPath, Given>(props: TrialProps<P, Given>): ReactNode {
  return <TrialAnswer<P> {...props} />;
}
