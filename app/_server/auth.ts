import { headers } from "next/headers";
import NextAuth, { AuthError, CredentialsSignin } from "next-auth";
import Credentials from "next-auth/providers/credentials";
import { AWAY_HEADER } from "@/lib/limits";
import { limitLogin } from "@/server/api/limits";
import type { RequestContext } from "@/server/api/trpc";
import { holderOfToken } from "@/server/platform/access/api-tokens";
import { logIn } from "@/server/platform/access/login";
import { endSession, SESSION_HOURS, userOfSession } from "@/server/platform/access/sessions";
import { logError } from "@/server/platform/context/log";
import { database } from "./database";

export const { handlers, auth, signIn, signOut } = NextAuth({
  session: { strategy: "jwt", maxAge: SESSION_HOURS * 3600 },
  pages: { signIn: "/login", error: "/login" },
  providers: [
    Credentials({
      credentials: { login: {}, password: {}, code: {} },
      async authorize({ login, password, code }, request) {
        const result = await limitLogin(request.headers, () =>
          logIn(database(), String(login ?? ""), String(password ?? ""), String(code ?? "")),
        );
        if ("sessionId" in result) return { id: result.sessionId };
        throw Object.assign(new CredentialsSignin(), { code: result.refused });
      },
    }),
  ],
  // The cookie names a session and no more: its user, roles and level are read afresh on every request.
  callbacks: { session: ({ session, token }) => ({ expires: session.expires, user: { id: token.sub } }) },
  events: {
    async signOut(message) {
      if ("token" in message && message.token?.sub) await endSession(database(), message.token.sub);
    },
  },
  logger: {
    error(error) {
      // A wrong password is in the audit trail, and a stale cookie only means logging in again.
      const routine = error instanceof AuthError && ["CredentialsSignin", "JWTSessionError"].includes(error.type);
      if (!routine) logError(error, "login");
    },
  },
});

export async function requestContext(): Promise<RequestContext> {
  const db = database();
  const sent = await headers();
  const bearer = /^Bearer +(\S+)$/i.exec(sent.get("authorization") ?? "")?.[1];
  if (bearer) return { db, userId: undefined, ...(await holderOfToken(db, bearer)) };
  const sessionId = (await auth())?.user?.id;
  const away = Number(/^\d{1,7}$/.exec(sent.get(AWAY_HEADER) ?? "")?.[0] ?? 0);
  return { db, sessionId, userId: sessionId ? await userOfSession(db, sessionId, away) : undefined };
}
