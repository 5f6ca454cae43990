import { and, eq, isNull, or, sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import { type Leftover, listed, plural } from "@/server/clearing/leftover";
import type { ActorContext } from "@/server/platform/context/context";

/** The live ETFs that a firm manages or keeps, in the roles that it is about to lose. */
export async function etfsRunning({ tx }: ActorContext, orgId: number, lostRoles: Role[]): Promise<Leftover> {
  const isManaged = lostRoles.includes("manager") ? eq(etfs.managerOrgId, orgId) : sql`false`;
  const isKept = lostRoles.includes("custodian") ? eq(etfs.custodianOrgId, orgId) : sql`false`;
  const running = await tx
    .select({ code: etfs.code })
    .from(etfs)
    .where(and(isNull(etfs.exitedOn), or(isManaged, isKept)))
    .orderBy(etfs.code);
  return {
    say: (count) =>
      t(`仍管理或托管 ${count} 只存续的 ETF`, `It still manages or keeps ${count} live ${plural(count, "ETF")}`),
    value: String(running.length),
    detail: listed(running.map(({ code }) => code)),
  };
}
