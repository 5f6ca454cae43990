"use client";
import { keepPreviousData, type UseQueryResult, useQuery, useQueryClient } from "@tanstack/react-query";
import { App } from "antd";
import { createContext, useContext, useRef, useState } from "react";
import {
  type CommandPath,
  callAsJob,
  client,
  newRequestId,
  type Output,
  type Path,
  type QueryPath,
  refusalOf,
} from "@/app/_ui/api/client";
import type { Role } from "@/lib/choices";
import type { Progress } from "@/lib/progress";
import { present, type RefusalDetail } from "@/lib/refusal";
import { type Reply, type Text, t } from "@/lib/text";
import type { Outcome } from "@/server/api/command";
import type { Session } from "@/server/api/routes/session";
import { useSay } from "./locale";

export const PortalContext = createContext<{ role: Role; session: Session } | undefined>(undefined);

export type Portal = {
  role: Role;
  session: Session;
  today: string;
  fullPath: (path: Path) => string;
  may: (path: Path) => boolean;
  titleOf: (path: CommandPath) => Text | null | undefined;
  href: (page: string) => string;
};

export function usePortal(): Portal {
  const { role, session } = present(useContext(PortalContext), "a portal around this page");
  const fullPath = (path: Path): string => (path.startsWith("common.") ? path : `${role}.${path}`);
  return {
    role,
    session,
    today: session.now.slice(0, 10),
    fullPath,
    may: (path) => fullPath(path) in session.permitted,
    titleOf: (path) => session.permitted[fullPath(path)],
    href: (page) => (page ? `/${role}/${page}` : `/${role}`),
  };
}

export const REFRESH_MS = 20_000;

/** With it, the call runs as a job. */
export type OnProgress = (progress?: Progress) => void;

type ReadOptions = {
  onProgress?: OnProgress;
  enabled?: boolean;
  live?: boolean;
  refreshMs?: number;
  keepPrevious?: boolean;
  once?: boolean;
  /** Keeps apart answers to the same question, where each must be new. */
  instance?: number;
};

export function useRead<P extends QueryPath>(
  path: P,
  input: object = {},
  { enabled, live, refreshMs = REFRESH_MS, keepPrevious, once, instance, onProgress }: ReadOptions = {},
): UseQueryResult<Output<P>> {
  const fullPath = usePortal().fullPath(path);
  return useQuery({
    queryKey: [once ? "once" : "live", fullPath, input, instance],
    queryFn: ({ signal }) =>
      (onProgress ? callAsJob(fullPath, input, onProgress) : client.query(fullPath, input, { signal })) as Promise<
        Output<P>
      >,
    enabled,
    staleTime: once ? Number.POSITIVE_INFINITY : 0,
    refetchInterval: live ? refreshMs : false,
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  });
}

export type Sender = {
  /** Resolves to nothing where it was refused; `refusal` then says why. */
  send: (input: object) => Promise<Outcome<Reply & Record<string, unknown>> | undefined>;
  sending: boolean;
  refusal: RefusalDetail | undefined;
};

const MAY_BE_BOOKED = t(
  "没有收到服务器的答复，本次操作可能已经入账。请不要改动内容，再提交一次即可得知结果，不会重复入账。",
  "The server did not answer, so this may have been booked. Send it again unchanged to find out: it will not be booked twice.",
);

type CommandOptions = { quiet?: boolean; onProgress?: OnProgress; onRefused?: (refusal: RefusalDetail) => void };

/** The request id lasts until the command succeeds, so a retry after a lost answer books nothing twice. */
export function useCommand(path: CommandPath, { quiet, onProgress, onRefused }: CommandOptions = {}): Sender {
  const { fullPath } = usePortal();
  const say = useSay();
  const queryClient = useQueryClient();
  const { message, modal } = App.useApp();
  const requestId = useRef<string>(undefined);
  const [state, setState] = useState<Omit<Sender, "send">>({ sending: false, refusal: undefined });

  function announce(outcome: Outcome<Reply>): void {
    if (outcome.shownOnce) {
      modal.warning({
        title: say(outcome.shownOnce.label),
        width: 520,
        content: (
          <>
            <pre className="secrets">{outcome.shownOnce.values.join("\n")}</pre>
            {say("请立即妥善保存，此后不再显示。", "Keep this somewhere safe now. It is never shown again.")}
            {outcome.status !== "done" && say("复核通过后生效。", " It works once a checker approves.")}
          </>
        ),
      });
    } else if (outcome.status !== "done") {
      modal.info({
        title: say("已提交复核，尚未生效", "Sent to a checker, and not yet in effect"),
        content: say("请在截止时间前请同事复核。", "Have a colleague approve it before its deadline."),
      });
    } else if (outcome.result.warning)
      modal.warning({ title: say("请注意", "Take note"), content: say(outcome.result.message) });
    else if (!quiet) message.success(say(outcome.result.message), 4);
  }

  const send: Sender["send"] = async (input) => {
    requestId.current ??= newRequestId();
    setState({ sending: true, refusal: undefined });
    try {
      const request = { ...input, requestId: requestId.current };
      const outcome = (await (onProgress
        ? callAsJob(fullPath(path), request, onProgress)
        : client.mutation(fullPath(path), request))) as Awaited<ReturnType<Sender["send"]>>;
      requestId.current = undefined;
      announce(present(outcome, "an outcome"));
      void queryClient.invalidateQueries({ queryKey: ["live"] });
      setState({ sending: false, refusal: undefined });
      return outcome;
    } catch (error) {
      const answered = refusalOf(error);
      const isUnknown = answered.code === "NO_ANSWER";
      const refusal = isUnknown ? { ...answered, message: MAY_BE_BOOKED } : answered;
      // The page behind the dialog must not go on showing what may have changed.
      if (isUnknown) void queryClient.invalidateQueries({ queryKey: ["live"] });
      setState({ sending: false, refusal });
      onRefused?.(refusal);
      return undefined;
    }
  };
  return { send, ...state };
}
