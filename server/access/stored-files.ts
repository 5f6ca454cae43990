import { and, eq } from "drizzle-orm";
import { files } from "@/db/schema/access";
import { MAX_FILE_BYTES, MAX_FILE_MEGABYTES } from "@/lib/limits";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";

export type StoredFile = { id: string; name: string; content: Buffer };

export const fileNotFound = (): Refusal => new Refusal("NOT_FOUND", t("找不到该文件，请重新上传。", "That file was not found. Upload it again."));

export async function storeFile({ tx, actor, now }: ActorContext, name: string, content: Buffer): Promise<{ fileId: string }> {
  if (content.length === 0) throw new Refusal("FILE_EMPTY", t(`文件 ${name} 是空的。`, `The file ${name} is empty.`));
  if (content.length > MAX_FILE_BYTES) {
    throw new Refusal("FILE_TOO_LARGE", t(`文件不能超过 ${MAX_FILE_MEGABYTES} MB。`, `A file may be at most ${MAX_FILE_MEGABYTES} MB.`));
  }
  const [stored] = await tx
    .insert(files)
    .values({ orgId: actor.orgId, name, size: content.length, content, storedAt: now })
    .returning({ fileId: files.id });
  return present(stored, "the stored file");
}

export async function ownFile({ tx, actor }: ActorContext, fileId: string): Promise<StoredFile> {
  const [file] = await tx.select().from(files).where(and(eq(files.id, fileId), eq(files.orgId, actor.orgId)));
  if (!file) throw fileNotFound();
  return file;
}
