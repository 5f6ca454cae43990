import { randomBytes } from "node:crypto";
import { eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { type Db, depositoryTransaction } from "@/db/client";
import { lockDay } from "@/db/locks";
import { organisations, users } from "@/db/schema/access";
import { installation } from "@/db/schema/timetable";
import type { Role, UserLevel } from "@/lib/choices";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { loadDayContext, NO_RULEBOOKS, WALL_CLOCK } from "@/server/platform/context/load";
import { storePublishedCalendar } from "@/server/platform/context/published-calendar";
import { actorByLogin } from "./actors";
import { recordAudit } from "./audit";
import { hashPassword, passwordMatches } from "./login";
import { createOrganisation, operatorOrgId } from "./organisations";
import { createUser } from "./users";

/** The password of every user that a sandbox's login page offers. */
export const DEMO_PASSWORD = "jiesuan-demo";

export type Installation = typeof installation.$inferSelect;

export const readInstallation = (db: Db): Promise<Installation | undefined> =>
  depositoryTransaction(db, "read", async (tx) => (await tx.select().from(installation))[0]);

const modeIsForLife = (mode: Installation["mode"]): Refusal =>
  new Refusal(
    "MODE_IS_FOR_LIFE",
    mode === "sandbox"
      ? t(
          "该数据库是沙箱，不能转为正式环境。请为正式环境另设 DATA_DIR 或 DATABASE_URL。",
          "This database is a sandbox, and stays one. Give live mode its own DATA_DIR or DATABASE_URL.",
        )
      : t(
          "该数据库是正式环境，不能转为沙箱。请为沙箱另设 DATA_DIR 或 DATABASE_URL。",
          "This database is live, and stays so. Give a sandbox its own DATA_DIR or DATABASE_URL.",
        ),
  );

/**
 * Makes an empty database a sandbox or a live depository, and says whether it was empty.
 * One of the other mode is refused here, under the lock, as another process may have just made it so.
 */
export function install(db: Db, kind: { mode: "sandbox"; start: Moment } | { mode: "live" }): Promise<boolean> {
  return depositoryTransaction(db, "write", async (tx) => {
    await lockDay(tx, "exclusive");
    const sandboxNow = kind.mode === "sandbox" ? kind.start : null;
    const created = await tx
      .insert(installation)
      .values({
        mode: kind.mode,
        sandboxNow,
        caughtUpTo: sandboxNow ?? WALL_CLOCK,
        sessionSecret: randomBytes(32).toString("base64"),
      })
      .onConflictDoNothing()
      .returning({ mode: installation.mode });
    if (created.length === 0) {
      const { mode } = await loadDayContext(tx, NO_RULEBOOKS);
      if (mode !== kind.mode) throw modeIsForLife(mode);
      return false;
    }
    await storePublishedCalendar(tx);
    await createOrganisation(tx, { code: "OPERATOR", name: "登记结算运营中心", roles: ["operator"] });
    return true;
  });
}

export async function createOperatorAdministrator(
  db: Db,
  user: { login: string; name: string; password: string },
): Promise<void> {
  const passwordHash = await hashPassword(user.password);
  await depositoryTransaction(db, "write", async (tx) => {
    await createUser(tx, await operatorOrgId(tx), { ...user, level: "administrator", passwordHash });
    const day = await loadDayContext(tx, NO_RULEBOOKS);
    const actor = present(await actorByLogin(tx, user.login), "the new user");
    const ctx = { ...day, actor };
    await recordAudit(ctx, {
      procedure: "cli.admin",
      title: t("从命令行创建管理员", "Create an administrator from the command line"),
      detail: {},
    });
  });
}

/** Puts on a sandbox's login page each user who has the demo password. */
export function offerDemoUsers(db: Db): Promise<void> {
  return depositoryTransaction(db, "write", async (tx) => {
    const demoLogins: string[] = [];
    for (const { id, login } of await tx.select().from(users))
      if (await passwordMatches(tx, id, DEMO_PASSWORD)) demoLogins.push(login);
    await tx.update(installation).set({ demoLogins }).where(eq(installation.mode, "sandbox"));
  });
}

export type DemoUser = { login: string; name: string; level: UserLevel; orgName: string; roles: Role[] };

export function demoUsers(db: Db, { demoLogins }: Installation): Promise<DemoUser[]> {
  return depositoryTransaction(db, "read", (tx) =>
    tx
      .select({
        login: users.login,
        name: users.name,
        level: users.level,
        orgName: organisations.name,
        roles: organisations.roles,
      })
      .from(users)
      .innerJoin(organisations, eq(organisations.id, users.orgId))
      .where(anyOf(users.login, demoLogins))
      .orderBy(organisations.id, users.id),
  );
}
