import { eq } from "drizzle-orm";
import type { z } from "zod";
import { organisations } from "@/db/schema/access";
import { roles } from "@/lib/choices";
import { t } from "@/lib/text";
import {
  createOrganisation,
  type Firm,
  loadDirectory,
  updateOrganisation,
} from "@/server/platform/access/organisations";
import { createUser, type NewUser } from "@/server/platform/access/users";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import { organisationCode } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { nameInUse } from "@/server/register/reference/reference-doubts";
import { codeAndName } from "@/server/register/shown/records";
import { doubtUnfinishedBusiness } from "./unfinished-business";

// What the operator does to a firm. Each of these goes into that firm's own audit trail too.

const { operator: _operator, ...tenantRoles } = roles;

export const organisationFields = form({
  code: organisationCode(),
  name: valid.text(),
  roles: valid.choices(tenantRoles, { min: 1 }),
});

export const organisationChangeFields = form({ ...organisationFields.shape, active: valid.flag() });

/** The doubt is copied to this firm's audit trail, so it does not give the other firm's code. */
async function doubtName({ tx, effect }: PrivilegedActorContext, name: string): Promise<void> {
  const namesakes = await tx.$count(organisations, eq(organisations.name, name));
  if (namesakes > 0) effect.doubt(nameInUse(name, t("另一家已登记机构", "another registered firm")));
}

export async function addOrganisation(
  ctx: PrivilegedActorContext,
  firm: z.output<typeof organisationFields>,
): Promise<void> {
  await doubtName(ctx, firm.name);
  ctx.effect.about(codeAndName(firm));
  ctx.effect.concernedOrgId = await createOrganisation(ctx.tx, firm);
}

/** The same roles, ticked in another order, are no change. */
const settingsOf = ({ name, roles: held, active }: Omit<Firm, "id">): Record<string, unknown> => ({
  name,
  roles: held.toSorted(),
  active,
});

export async function changeOrganisation(
  ctx: PrivilegedActorContext,
  change: z.output<typeof organisationChangeFields>,
): Promise<void> {
  const { tx, effect } = ctx;
  const [before] = await tx.select().from(organisations).where(eq(organisations.code, change.code));
  // Where there is no such firm, the update refuses.
  if (before) {
    effect.about(codeAndName(before));
    effect.concernedOrgId = before.id;
    effect.changes(describe(organisationChangeFields), settingsOf(before), settingsOf(change));
    if (change.name !== before.name) await doubtName(ctx, change.name);
    if (before.active) await doubtUnfinishedBusiness(ctx, before, change);
  }
  await updateOrganisation(tx, change);
}

export async function addUserToOrganisation(
  { tx, effect }: PrivilegedActorContext,
  user: NewUser & { organisation: string },
): Promise<void> {
  const directory = await loadDirectory(tx);
  const firm = directory.require(user.organisation, "organisation");
  effect.about(`${codeAndName(firm)} · ${user.login}`);
  effect.concernedOrgId = firm.id;
  await createUser(tx, firm.id, user);
}
