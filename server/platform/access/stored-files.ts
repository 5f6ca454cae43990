import { and, eq, type SQL } from "drizzle-orm";
import { files } from "@/db/schema/access";
import { MAX_FILE_BYTES } from "@/lib/limits";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { decodeBase64 } from "@/server/files/base64";
import { fileTooLarge } from "@/server/files/grid";
import type { Download } from "@/server/files/output";
import type { ActorContext } from "@/server/platform/context/context";

export type StoredFile = { id: string; name: string; content: Buffer };

export const fileNotFound = (field?: string): Refusal =>
  new Refusal("NOT_FOUND", t("找不到该文件，请重新上传。", "That file was not found. Upload it again."), { field });

export async function keepFile({ tx, actor, now }: ActorContext, name: string, content: Buffer): Promise<string> {
  const [stored] = await tx
    .insert(files)
    .values({ orgId: actor.orgId, name, size: content.length, content, storedAt: now })
    .returning({ id: files.id });
  return present(stored, "the stored file").id;
}

export async function storeFile(ctx: ActorContext, name: string, base64: string): Promise<Reply & { fileId: string }> {
  const content = decodeBase64(base64, "content");
  if (content.length === 0) throw new Refusal("FILE_EMPTY", t(`文件 ${name} 是空的。`, `The file ${name} is empty.`));
  if (content.length > MAX_FILE_BYTES) throw fileTooLarge();
  return { fileId: await keepFile(ctx, name, content), message: t(`已收到 ${name}。`, `Received ${name}.`) };
}

const isOwn = ({ actor }: ActorContext, fileId: string): SQL | undefined =>
  and(eq(files.id, fileId), eq(files.orgId, actor.orgId));

export async function requireOwnFile(ctx: ActorContext, fileId: string, field: string): Promise<void> {
  if ((await ctx.tx.$count(files, isOwn(ctx, fileId))) === 0) throw fileNotFound(field);
}

export async function ownFile(ctx: ActorContext, fileId: string): Promise<StoredFile> {
  const [file] = await ctx.tx.select().from(files).where(isOwn(ctx, fileId));
  if (!file) throw fileNotFound();
  return file;
}

/** For a file whose content is to be booked. Its name goes into the audit trail, which would otherwise have only its id. */
export async function fileToApply(ctx: ActorContext, fileId: string): Promise<StoredFile> {
  const file = await ownFile(ctx, fileId);
  ctx.effect.fact(terms.fileId, file.name);
  return file;
}

export async function describeFile(ctx: ActorContext, fileId: string): Promise<{ name: string; size: number }> {
  const [file] = await ctx.tx.select({ name: files.name, size: files.size }).from(files).where(isOwn(ctx, fileId));
  if (!file) throw fileNotFound();
  return file;
}

/** Always as bytes to save: what a user uploaded is never rendered on our origin. */
export const storedFileDownload = ({ name, content }: StoredFile): Download => ({
  fileName: name,
  contentType: "application/octet-stream",
  body: [content],
});
