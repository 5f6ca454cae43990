import { createTRPCUntypedClient, httpLink, TRPCClientError } from "@trpc/client";
import type { AnyTRPCProcedure, inferProcedureOutput } from "@trpc/server";
import type { Role } from "@/lib/choices";
import { AWAY_HEADER } from "@/lib/limits";
import type { Progress } from "@/lib/progress";
import { Refusal, type RefusalDetail } from "@/lib/refusal";
import type { ListPage } from "@/lib/table";
import { t } from "@/lib/text";
import type { AppRouter } from "@/server/api/router";

type Routes = AppRouter["_def"]["record"];

type Entries<T, Prefix extends string> = {
  [K in keyof T & string]: T[K] extends AnyTRPCProcedure
    ? { path: `${Prefix}${K}`; type: T[K]["_def"]["type"]; output: inferProcedureOutput<T[K]> }
    : Entries<T[K], `${Prefix}${K}.`>;
}[keyof T & string];

/** One page serves every role, so it names a role's procedure without the role. */
type Entry = Entries<Routes["common"], "common."> | { [R in Role]: Entries<Routes[R], ""> }[Role];

export type Path = Entry["path"];
export type QueryPath = Extract<Entry, { type: "query" }>["path"];
export type CommandPath = Extract<Entry, { type: "mutation" }>["path"];
export type ListPath = Extract<Entry, { output: ListPage }>["path"];
export type UploadPath = Path extends infer P ? (P extends `${infer Base}.upload` ? Base : never) : never;
export type Output<P extends Path> = Extract<Entry, { path: P }>["output"];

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

export const client = createTRPCUntypedClient<AppRouter>({ links: [httpLink({ url: "/api/trpc", headers })] });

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

const POLL_MS = 500;

/** Has the worker call a long procedure, and answers as the procedure would. */
export async function callAsJob(
  path: string,
  input: object,
  onProgress: (progress?: Progress) => void,
): Promise<unknown> {
  const { result } = (await client.mutation("common.jobs.start", { path, input, requestId: newRequestId() })) as {
    result: { jobId: string };
  };
  for (onProgress(undefined); ; await new Promise((resolve) => setTimeout(resolve, POLL_MS))) {
    const { isFinished, progress, answer, refusal } = (await client.query("common.jobs.get", {
      jobId: result.jobId,
    })) as Output<"common.jobs.get">;
    if (refusal)
      throw new Refusal(refusal.code, refusal.message, { article: refusal.article, problems: refusal.problems });
    if (isFinished) return answer;
    onProgress(progress ?? undefined);
  }
}
