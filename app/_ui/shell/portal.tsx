"use client";
import { keepPreviousData, type UseQueryResult, useQuery, useQueryClient } from "@tanstack/react-query";
import { App } from "antd";
import { createContext, useContext, useRef, useState } from "react";
import {
  callCommand,
  callList,
  callQuery,
  fullPathOf,
  newRequestId,
  type OnProgress,
  refusalOf,
} from "@/app/_ui/api/client";
import type {
  CommandPath,
  Input,
  ListPath,
  ListRequest,
  Output,
  Path,
  QueryPath,
  Result,
  Row,
} from "@/app/_ui/api/procedures";
import type { Role } from "@/lib/choices";
import type { PageLink } from "@/lib/page-links";
import { present, type RefusalDetail } from "@/lib/refusal";
import type { ListPage } from "@/lib/table";
import { type Reply, type Text, t } from "@/lib/text";
import type { Session } from "@/server/platform/access/session-summary";
import type { Outcome } from "@/server/platform/commands/command";
import { useSay } from "./locale";

export const PortalContext = createContext<{ role: Role; session: Session } | undefined>(undefined);

export type Portal = {
  role: Role;
  session: Session;
  today: string;
  fullPath: (path: Path) => string;
  may: (path: Path) => boolean;
  titleOf: (path: CommandPath) => Text | null | undefined;
  /** The address of a page under the role in use. */
  href: (page: PageLink) => string;
};

export const addressOf = (role: Role, page: PageLink): string => (page ? `/${role}/${page}` : `/${role}`);

export function usePortal(): Portal {
  const { role, session } = present(useContext(PortalContext), "a portal around this page");
  const fullPath = (path: Path): string => fullPathOf(role, path);
  return {
    role,
    session,
    today: session.now.slice(0, 10),
    fullPath,
    may: (path) => fullPath(path) in session.permitted,
    titleOf: (path) => session.permitted[fullPath(path)],
    href: (page) => addressOf(role, page),
  };
}

export const REFRESH_MS = 20_000;

type ReadOptions = {
  onProgress?: OnProgress;
  enabled?: boolean;
  /** Asks again every `refreshMs`. */
  live?: boolean;
  refreshMs?: number;
  keepPrevious?: boolean;
  /** The answer is kept, and not even a command has it read again. */
  once?: boolean;
  /** Part of the cache's key. Give a new number to have the same question answered afresh. */
  instance?: number;
};

type Caching = {
  queryKey: unknown[];
  enabled: boolean;
  staleTime: number;
  refetchInterval: number | false;
  placeholderData: typeof keepPreviousData | undefined;
};

/** The cache's options for one question. A command refreshes every answer whose key starts with "live". */
function caching(
  fullPath: string,
  input: unknown,
  { enabled, live, refreshMs = REFRESH_MS, keepPrevious, once, instance }: ReadOptions,
): Caching {
  return {
    queryKey: [once ? "once" : "live", fullPath, input, instance],
    enabled: input !== undefined && enabled !== false,
    staleTime: once ? Number.POSITIVE_INFINITY : 0,
    refetchInterval: live ? refreshMs : false,
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  };
}

/** Without an input, nothing is asked. A procedure that takes none is given `{}`. */
export function useRead<P extends QueryPath>(
  path: P,
  input: Input<P> | undefined,
  options: ReadOptions = {},
): UseQueryResult<Output<P>> {
  const { role, fullPath } = usePortal();
  const { onProgress } = options;
  return useQuery<Output<P>>({
    ...caching(fullPath(path), input, options),
    queryFn: ({ signal }) => callQuery(role, path, present(input, "a query's input"), { signal, onProgress }),
  });
}

export function useList<P extends ListPath>(
  path: P,
  request: ListRequest,
  options: ReadOptions,
): UseQueryResult<ListPage<Row<P>>> {
  const { role, fullPath } = usePortal();
  return useQuery<ListPage<Row<P>>>({
    ...caching(fullPath(path), request, options),
    queryFn: ({ signal }) => callList(role, path, request, { signal }),
  });
}

/** Resolves to nothing where the command was refused. */
export type Sent<P extends CommandPath> = Promise<Outcome<Result<P>> | undefined>;

export type Sender<P extends CommandPath> = SendingState & {
  /** With `expectedEffect`, a fingerprint, the command is refused unless it has that very effect. */
  send: (input: Input<P>, expectedEffect?: string) => Sent<P>;
};

export type SendingState = {
  sending: boolean;
  /** Why the last attempt was refused. */
  refusal: RefusalDetail | undefined;
};

const MAY_BE_BOOKED = t(
  "没有收到服务器的答复，本次操作可能已经入账。请不要改动内容，再提交一次即可得知结果，不会重复入账。",
  "The server did not answer, so this may have been booked. Send it again unchanged to find out: it will not be booked twice.",
);

type CommandOptions = { quiet?: boolean; onProgress?: OnProgress; onRefused?: (refusal: RefusalDetail) => void };

/** The request id lasts until the command succeeds, so a retry after a lost answer books nothing twice. */
export function useCommand<P extends CommandPath>(
  path: P,
  { quiet, onProgress, onRefused }: CommandOptions = {},
): Sender<P> {
  const { role } = usePortal();
  const say = useSay();
  const queryClient = useQueryClient();
  const { message, modal } = App.useApp();
  const requestId = useRef<string>(undefined);
  const [state, setState] = useState<SendingState>({ sending: false, refusal: undefined });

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

  async function send(input: Input<P>, expectedEffect?: string): Sent<P> {
    requestId.current ??= newRequestId();
    setState({ sending: true, refusal: undefined });
    try {
      const outcome = await callCommand(role, path, input, {
        requestId: requestId.current,
        expectedEffect,
        onProgress,
      });
      requestId.current = undefined;
      announce(outcome);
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
  }
  return { send, ...state };
}
