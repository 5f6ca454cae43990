import { callTRPCProcedure, TRPCError } from "@trpc/server";
import { Refusal } from "@/lib/refusal";
import { appRouter, findOperation } from "./router";
import type { RequestContext } from "./trpc";

/** Calls a procedure by name, in this process, with every check that a request gets. A refusal is thrown as itself. */
export async function callProcedure(ctx: RequestContext, path: string, input: unknown): Promise<unknown> {
  const { type } = findOperation(path);
  try {
    return await callTRPCProcedure({
      router: appRouter,
      path,
      type,
      ctx,
      getRawInput: async () => input,
      signal: undefined,
      batchIndex: 0,
    });
  } catch (error) {
    throw error instanceof TRPCError && error.cause instanceof Refusal ? error.cause : error;
  }
}
