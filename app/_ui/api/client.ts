import { createTRPCUntypedClient, httpLink, TRPCClientError } from "@trpc/client";
import type { Role } from "@/lib/choices";
import type { FilledForm } from "@/lib/effect";
import { AWAY_HEADER } from "@/lib/limits";
import type { Progress } from "@/lib/progress";
import { Refusal, type RefusalDetail } from "@/lib/refusal";
import type { ListPage } from "@/lib/table";
import { t } from "@/lib/text";
import type { AppRouter } from "@/server/api/router";
import type { DryRun, Outcome } from "@/server/platform/commands/command";
import type { CommandPath, Input, ListPath, ListRequest, Output, Path, QueryPath, Result, Row } from "./procedures";

// The calls to the server. tRPC's client is untyped here, and the functions around it take their types from a path.

// Each call says how long the person has been idle, so that background refreshes do not keep a session alive.
let touchedAt = Date.now();
for (const type of ["pointerdown", "keydown", "wheel"]) {
  globalThis.addEventListener?.(
    type,
    () => {
      touchedAt = Date.now();
    },
    { capture: true, passive: true },
  );
}
const headers = (): Record<string, string> => ({
  [AWAY_HEADER]: String(Math.max(0, Math.floor((Date.now() - touchedAt) / 1000))),
});

const client = createTRPCUntypedClient<AppRouter>({ links: [httpLink({ url: "/api/trpc", headers })] });

const NO_ANSWER: RefusalDetail = {
  code: "NO_ANSWER",
  message: t(
    "没有收到服务器的答复。请检查网络后原样重试，不会重复入账。",
    "The server did not answer. Check the connection and try again unchanged: it will not be booked twice.",
  ),
  problems: [],
};

export function refusalOf(error: unknown): RefusalDetail {
  if (error instanceof Refusal) return error.detail;
  return (error instanceof TRPCClientError && error.data?.refusal) || NO_ANSWER;
}

/** `crypto.randomUUID` needs HTTPS, which an office network may lack. */
export const newRequestId = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

export const fullPathOf = (role: Role, path: Path): string => (path.startsWith("common.") ? path : `${role}.${path}`);

/** A call that is given one runs as a job in the worker, and reports its progress here. */
export type OnProgress = (progress?: Progress) => void;

type CallOptions = { signal?: AbortSignal; onProgress?: OnProgress };

/** The one place where an answer is taken, unchecked, to be of the type that the router declares. */
function call<Answer>(
  type: "query" | "mutation",
  fullPath: string,
  input: unknown,
  { signal, onProgress }: CallOptions = {},
): Promise<Answer> {
  const answer = onProgress ? callAsJob(fullPath, input, onProgress) : client[type](fullPath, input, { signal });
  return answer as Promise<Answer>;
}

const POLL_MS = 500;

/** Has the worker call a long procedure, and answers as the procedure would. */
async function callAsJob(path: string, input: unknown, onProgress: OnProgress): Promise<unknown> {
  const request = { path, input, requestId: newRequestId() };
  const { result } = await call<{ result: Result<"common.jobs.start"> }>("mutation", "common.jobs.start", request);
  const job: Input<"common.jobs.get"> = { jobId: result.jobId };
  onProgress(undefined);
  while (true) {
    const { isFinished, progress, answer, refusal } = await call<Output<"common.jobs.get">>(
      "query",
      "common.jobs.get",
      job,
    );
    if (refusal)
      throw new Refusal(refusal.code, refusal.message, { article: refusal.article, problems: refusal.problems });
    if (isFinished) return answer;
    onProgress(progress ?? undefined);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

export function callQuery<P extends QueryPath>(
  role: Role,
  path: P,
  input: Input<P>,
  options?: CallOptions,
): Promise<Output<P>> {
  return call("query", fullPathOf(role, path), input, options);
}

/** For code that serves every list, and takes the names of columns from the address or from the list's answer. */
export function callList<P extends ListPath>(
  role: Role,
  path: P,
  request: ListRequest | ListRequest<Row<P>>,
  options?: CallOptions,
): Promise<ListPage<Row<P>>> {
  return call("query", fullPathOf(role, path), request, options);
}

type CommandOptions = { requestId: string; expectedEffect?: string; onProgress?: OnProgress };

export function callCommand<P extends CommandPath>(
  role: Role,
  path: P,
  input: Input<P>,
  { requestId, expectedEffect, onProgress }: CommandOptions,
): Promise<Outcome<Result<P>>> {
  return call("mutation", fullPathOf(role, path), { ...input, expectedEffect, requestId }, { onProgress });
}

/** Asks what a command would do, and books nothing. */
export function callDryRun<P extends CommandPath>(role: Role, path: P, input: Input<P>): Promise<DryRun> {
  return call("mutation", fullPathOf(role, path), { ...input, requestId: newRequestId(), dryRun: true });
}

/**
 * What a person typed into the form of `path`. The form is drawn at run time from that procedure's own schema, so the
 * compiler cannot see that the names agree. The server checks the values.
 */
export const typedInto = <P extends Path>(_path: P, values: FilledForm["values"]): Input<P> => values as Input<P>;
