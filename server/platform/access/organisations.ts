import { arrayContains, eq } from "drizzle-orm";
import type { DepositoryTx, Tx } from "@/db/client";
import { organisations, users } from "@/db/schema/access";
import { type Role, roles as roleNames } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { revokeAccess } from "./revocation";

export type Firm = { id: number; code: string; name: string; roles: Role[]; active: boolean };

export type Directory = {
  byId: (id: number) => Firm;
  /** A firm that must be able to act on the business in hand, or a refusal. */
  acting: (id: number, field: string) => Firm;
  /** An active firm that holds one of the roles, or a refusal. */
  require: (code: string, field: string, roles?: Role[]) => Firm;
};

const unknownFirm = (code: string, field: string): Refusal =>
  new Refusal(
    "UNKNOWN_ORGANISATION",
    t(`没有代码为 ${code} 的在用机构。`, `No active organisation has the code ${code}.`),
    { field },
  );

/** The firms that this transaction may know of. */
export async function loadDirectory(tx: Tx): Promise<Directory> {
  const { id, code, name, roles, active } = organisations;
  const firms = await tx.select({ id, code, name, roles, active }).from(organisations);
  const byId = indexBy(firms, (firm) => firm.id);
  const byCode = indexBy(firms, (firm) => firm.code);
  const known = (orgId: number): Firm => present(byId.get(orgId), "a known organisation");
  return {
    byId: known,
    acting(orgId, field) {
      const firm = known(orgId);
      if (firm.active) return firm;
      throw new Refusal("ORGANISATION_INACTIVE", t(`${firm.name} 已停用。`, `${firm.name} has been deactivated.`), {
        field,
      });
    },
    require(orgCode, field, wanted) {
      const firm = byCode.get(orgCode);
      if (!firm?.active) throw unknownFirm(orgCode, field);
      if (!wanted || wanted.some((role) => firm.roles.includes(role))) return firm;
      const names = wanted.map((role) => roleNames[role]);
      throw new Refusal(
        "WRONG_KIND_OF_ORGANISATION",
        t(
          `${firm.name} 不是${names.map((text) => text.zh).join("或")}。`,
          `${firm.name} has none of these roles: ${names.map((text) => text.en).join(", ")}.`,
        ),
        { field },
      );
    },
  };
}

export async function createOrganisation(
  tx: DepositoryTx,
  firm: Pick<Firm, "code" | "name" | "roles">,
): Promise<number> {
  const [created] = await tx
    .insert(organisations)
    .values(firm)
    .onConflictDoNothing()
    .returning({ id: organisations.id });
  if (created) return created.id;
  throw new Refusal(
    "DUPLICATE",
    t(`机构代码 ${firm.code} 已被使用。`, `The organisation code ${firm.code} is taken.`),
    { field: "code" },
  );
}

export async function updateOrganisation(tx: DepositoryTx, { code, ...change }: Omit<Firm, "id">): Promise<void> {
  const [firm] = await tx.select().from(organisations).where(eq(organisations.code, code));
  if (!firm || firm.roles.includes("operator")) throw unknownFirm(code, "code");
  await tx.update(organisations).set(change).where(eq(organisations.id, firm.id));
  if (!firm.active || !change.active) await revokeAccess(tx, eq(users.orgId, firm.id));
}

export async function operatorOrgId(tx: Tx): Promise<number> {
  const [operator] = await tx
    .select({ id: organisations.id })
    .from(organisations)
    .where(arrayContains(organisations.roles, ["operator"]));
  return present(operator, "the operator").id;
}
