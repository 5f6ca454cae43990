import { TRPCError } from "@trpc/server";
import { cookies, headers } from "next/headers";
import { redirect } from "next/navigation";
import { PAGE_HEADER, withNextPage } from "@/lib/deep-link";
import { LOCALE_COOKIE, type Locale, toLocale } from "@/lib/text";
import { appRouter } from "@/server/api/router";
import type { Session } from "@/server/platform/access/session-summary";
import { requestContext } from "./auth";

export const requestLocale = async (): Promise<Locale> => toLocale((await cookies()).get(LOCALE_COOKIE)?.value);

export async function requireSession(): Promise<Session> {
  const caller = appRouter.createCaller(await requestContext());
  try {
    return await caller.common.session({});
  } catch (error) {
    if (error instanceof TRPCError && error.code === "UNAUTHORIZED") {
      redirect(withNextPage("/login", (await headers()).get(PAGE_HEADER)));
    }
    throw error;
  }
}
