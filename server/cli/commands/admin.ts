import { randomBytes } from "node:crypto";
import { createOperatorAdministrator } from "@/server/platform/access/installation";
import { login as loginField } from "@/server/platform/validation/codes";
import { parse } from "@/server/platform/validation/schema";
import { databaseName, openInstalled } from "../database";
import { printJson, progress } from "../io";
import type { Lifetime } from "../lifetime";

/** The password is made here and shown once, so that it never stands in a command line. */
export async function admin(lifetime: Lifetime, given: string): Promise<void> {
  const login = parse(loginField(), given);
  const { db } = await openInstalled(lifetime);
  const password = randomBytes(15).toString("base64url");
  await createOperatorAdministrator(db, { login, name: login, password });
  progress(`Made the administrator ${login} in ${databaseName()}.`);
  printJson({ login, password });
}
