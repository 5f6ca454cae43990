"use server";
import { CredentialsSignin } from "next-auth";
import { endSession } from "@/server/platform/access/sessions";
import { logError } from "@/server/platform/context/log";
import { auth, signIn, signOut } from "../_server/auth";
import { database } from "../_server/database";

const REFUSALS = ["locked", "code_needed", "throttled"] as const;
export type LoginAnswer = "ok" | "wrong" | (typeof REFUSALS)[number];

export async function logIn(login: string, password: string, code: string): Promise<LoginAnswer> {
  try {
    await signIn("credentials", { login, password, code, redirect: false });
    return "ok";
  } catch (error) {
    if (error instanceof CredentialsSignin) return REFUSALS.find((refusal) => refusal === error.code) ?? "wrong";
    throw error;
  }
}

/** Says whether the session has ended. */
export async function logOut(): Promise<boolean> {
  // Auth.js drops the cookie even if the session could not be ended, so end it first.
  try {
    const sessionId = (await auth())?.user?.id;
    if (sessionId) await endSession(database(), sessionId);
  } catch (error) {
    logError(error, "logout");
    return false;
  }
  await signOut({ redirect: false });
  return true;
}
