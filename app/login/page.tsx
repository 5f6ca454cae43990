import { connection } from "next/server";
import type { ReactElement } from "react";
import { database } from "@/app/_server/database";
import { DEMO_PASSWORD, demoUsers, readInstallation } from "@/server/platform/access/installation";
import { LOCKOUT_MINUTES } from "@/server/platform/access/login";
import { LoginForm } from "./login-form";

export default async function LoginPage(): Promise<ReactElement> {
  await connection();
  const installation = await readInstallation(database());
  const demo =
    installation?.mode === "sandbox"
      ? { users: await demoUsers(database(), installation), password: DEMO_PASSWORD }
      : undefined;
  return <LoginForm demo={demo} lockoutMinutes={LOCKOUT_MINUTES} />;
}
