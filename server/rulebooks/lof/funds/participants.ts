import { eq, sql } from "drizzle-orm";
import type { z } from "zod";
import type { Tx } from "@/db/client";
import { lofParticipants } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { type Market, markets } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import { fileVersions } from "@/lib/jrt0017-versions";
import { Refusal } from "@/lib/refusal";
import { cashModes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { organisationCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { participantRoles } from "@/server/register/accounts/settlement-accounts";
import { codeAndName } from "@/server/register/shown/records";
import { doubtParticipant } from "./participant-doubts";
import { showSettings } from "./shown-settings";

export type Participant = typeof lofParticipants.$inferSelect;

export const participantFields = form({
  organisation: organisationCode({ pick: "organisation" }),
  admitted: valid.flag().default(true),
  exchanges: valid.choices(markets).default([]),
  cashMode: valid.choice(cashModes).default("net"),
  fileVersion: valid.choice(fileVersions).default("22"),
  agreementSignedOn: valid.date({ hint: t("基金管理人适用", "For a fund manager") }).optional(),
});

export async function setParticipant(
  ctx: DepositoryContext,
  { organisation, agreementSignedOn, ...rest }: z.output<typeof participantFields>,
): Promise<void> {
  const { tx, effect } = ctx;
  const directory = await loadDirectory(tx);
  const firm = directory.require(organisation, "organisation", participantRoles);
  const settings = { ...rest, agreementSignedOn: agreementSignedOn ?? null };
  const [before] = await tx.select().from(lofParticipants).where(eq(lofParticipants.orgId, firm.id));
  effect.about(codeAndName(firm));
  showSettings(effect, participantFields.omit({ organisation: true }), before, settings);
  await doubtParticipant(ctx, before, { orgId: firm.id, ...settings });
  await tx
    .insert(lofParticipants)
    .values({ orgId: firm.id, ...settings })
    .onConflictDoUpdate({ target: lofParticipants.orgId, set: settings });
}

export type Admissions = (firm: Pick<Firm, "id" | "name">, field?: string) => Participant;

/**
 * §2.2. Returns a function that gives a firm's admission, or refuses. A tenant's transaction reads only its own, so to
 * check another firm, load them as the depository.
 */
export async function loadAdmissions(tx: Tx): Promise<Admissions> {
  const byOrg = indexBy(await tx.select().from(lofParticipants), (row) => row.orgId);
  return ({ id, name }, field) => {
    const participant = byOrg.get(id);
    if (participant?.admitted) return participant;
    throw new Refusal(
      "NOT_ADMITTED",
      t(`${name} 不是基金业务参与者，请联系运营方。`, `${name} is not admitted to fund business. Ask the operator.`),
      {
        field,
        article: lofGuide2024("2.2"),
      },
    );
  };
}

/**
 * The exchanges on which a firm may sell funds. Nothing is known of a firm that was never admitted, or was admitted
 * without naming any, as that is the form's default.
 */
export async function salesExchanges({ tx }: DepositoryContext, orgId: number): Promise<Market[] | undefined> {
  const [participant] = await tx.select().from(lofParticipants).where(eq(lofParticipants.orgId, orgId));
  return participant?.exchanges.length ? participant.exchanges : undefined;
}

export const participantList = defineList({
  title: t("基金业务参与者", "Fund participants"),
  source: () => ({
    from: sql`${lofParticipants}`,
    where: undefined,
    identity: [lofParticipants.orgId],
    order: [lofParticipants.orgId],
    columns: {
      organisation: col.code(firmCode(lofParticipants.orgId)),
      organisationName: col.text(firmName(lofParticipants.orgId)),
      admitted: col.flag(lofParticipants.admitted),
      exchanges: col.choices(lofParticipants.exchanges, markets),
      cashMode: col.choice(lofParticipants.cashMode, cashModes, { filter: true }),
      fileVersion: col.choice(lofParticipants.fileVersion, fileVersions),
      agreementSignedOn: col.date(lofParticipants.agreementSignedOn),
    },
  }),
});
