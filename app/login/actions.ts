"use server";
import { CredentialsSignin } from "next-auth";
import { signIn, signOut } from "../_server/auth";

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

export async function logOut(): Promise<void> {
  await signOut({ redirect: false });
}
