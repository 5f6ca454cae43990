import NextAuth, { AuthError, CredentialsSignin } from "next-auth";
import Credentials from "next-auth/providers/credentials";
import { logIn } from "@/server/access/login";
import type { RequestContext } from "@/server/api/trpc";
import { logError } from "@/server/context/log";
import { database } from "./database";

const SESSION_HOURS = 12;

export const { handlers, auth, signIn, signOut } = NextAuth({
  session: { strategy: "jwt", maxAge: SESSION_HOURS * 3600 },
  pages: { signIn: "/login", error: "/login" },
  providers: [
    Credentials({
      credentials: { login: {}, password: {} },
      async authorize({ login, password }) {
        const result = await logIn(database(), String(login ?? ""), String(password ?? ""));
        if ("userId" in result) return { id: String(result.userId) };
        throw Object.assign(new CredentialsSignin(), { code: result.refused });
      },
    }),
  ],
  // The token names the user and no more: roles and levels are read afresh on every request.
  callbacks: { session: ({ session, token }) => ({ expires: session.expires, user: { id: token.sub } }) },
  logger: {
    error(error) {
      // A wrong password is in the audit trail, and a stale cookie only means logging in again.
      const routine = error instanceof AuthError && ["CredentialsSignin", "JWTSessionError"].includes(error.type);
      if (!routine) logError(error, "login");
    },
  },
});

export async function requestContext(): Promise<RequestContext> {
  const id = (await auth())?.user?.id;
  return { db: database(), userId: id ? Number(id) : undefined };
}
