import { and, eq, type SQL, sql } from "drizzle-orm";
import { reserveIds } from "@/db/bulk";
import { type CertificateContent, certificates } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type Locale, type Text, t } from "@/lib/text";
import type { Download } from "@/server/files/output";
import { writePdf } from "@/server/files/write-pdf";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import {
  type Actor,
  type ActorContext,
  type DepositoryContext,
  isOperator,
  sandboxCaveat,
} from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";

/** The initials of 证明. */
const NUMBER_PREFIX = "ZM";

export type Certificate = { orgId: number; subject: string; title: Text; content: CertificateContent };

/** Its content is fixed when it is issued. Returns its number. */
export async function issueCertificate(ctx: DepositoryContext, certificate: Certificate): Promise<string> {
  const nextId = await reserveIds(ctx.tx, certificates, 1);
  const id = nextId();
  const number = `${NUMBER_PREFIX}${ctx.today.replaceAll("-", "")}${String(id).padStart(5, "0")}`;
  await ctx.tx.insert(certificates).values({ ...certificate, id, number, at: ctx.now });
  const { orgId, title } = certificate;
  await notify(ctx, [
    {
      orgId,
      page: linkTo("certificates", { filters: { certificateNo: number } }),
      message: t(`已出具${title.zh}（${number}）。`, `Issued: ${title.en} (${number}).`),
    },
  ]);
  return number;
}

const visibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : eq(certificates.orgId, actor.orgId);

export const issuedCertificateList = defineList({
  title: t("证明文件", "Certificates"),
  source: ({ actor }) => ({
    from: sql`${certificates}`,
    where: visibleTo(actor),
    identity: [certificates.id],
    order: [sql`${certificates.id} desc`],
    dateColumn: "time",
    columns: {
      certificateNo: col.code(certificates.number),
      name: col.words(certificates.title),
      fund: col.code(certificates.subject),
      organisationName: col.text(firmName(certificates.orgId)),
      time: col.moment(certificates.at, { label: t("出具时间", "Issued at") }),
    },
  }),
});

type Issued = typeof certificates.$inferSelect;

export async function findCertificate({ tx, actor }: ActorContext, number: string): Promise<Issued> {
  const [found] = await tx
    .select()
    .from(certificates)
    .where(and(eq(certificates.number, number), visibleTo(actor)));
  if (found) return found;
  throw new Refusal("NOT_FOUND", t(`没有编号为 ${number} 的证明。`, `There is no certificate ${number}.`), {
    field: "certificateNo",
  });
}

export async function printCertificate(ctx: ActorContext, wanted: string, locale: Locale): Promise<Download> {
  const { number, title, orgId, at, content } = await findCertificate(ctx, wanted);
  const directory = await loadDirectory(ctx.tx);
  const { name } = directory.byId(orgId);
  const heading = [
    t(`证明编号：${number}`, `Certificate no.: ${number}`),
    t(`致：${name}`, `To: ${name}`),
    t(`出具时间：${at}`, `Issued: ${at}`),
    ...content.lines,
  ];
  const footing = [t("可凭编号向运营方核验。", "The operator can verify it by its number."), ...sandboxCaveat(ctx)];
  return {
    fileName: `${title[locale]}_${number}.pdf`,
    contentType: "application/pdf",
    body: writePdf({
      title: title[locale],
      heading: heading.map((line) => line[locale]),
      columns: content.columns.map(({ label, isFigure }) => ({
        header: label[locale],
        kind: isFigure ? "figure" : "text",
      })),
      rows: content.rows.map((row) =>
        row.map((cell, index) => (content.columns[index]?.isFigure ? withSeparators(cell) : cell)),
      ),
      footing: footing.map((line) => line[locale]),
    }),
  };
}
