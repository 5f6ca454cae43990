"use server";
import { CredentialsSignin } from "next-auth";
import { signIn, signOut } from "../_server/auth";

export type LoginAnswer = "ok" | "wrong" | "locked";

export async function logIn(login: string, password: string): Promise<LoginAnswer> {
  try {
    await signIn("credentials", { login, password, redirect: false });
    return "ok";
  } catch (error) {
    if (error instanceof CredentialsSignin) return error.code === "locked" ? "locked" : "wrong";
    throw error;
  }
}

export async function logOut(): Promise<void> {
  await signOut({ redirect: false });
}
