import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { z } from "zod";
import { depositoryTransaction } from "@/db/client";
import { Refusal } from "@/lib/refusal";
import { exportFormats } from "@/lib/table";
import { t, toLocale } from "@/lib/text";
import type { Download } from "@/server/files/output";
import { asRefusal } from "@/server/platform/context/as-refusal";
import { parse } from "@/server/platform/validation/schema";
import { runAs } from "./authorise";
import { refusalResponse } from "./refusal-response";
import { requireBoundedInput } from "./request-input";
import { findOperation } from "./router";
import type { RequestContext } from "./trpc";

const formatParameter = z.object({ format: z.enum(exportFormats).default("xlsx") });

function inputOf(parameters: URLSearchParams): unknown {
  try {
    return JSON.parse(parameters.get("input") ?? "{}");
  } catch {
    throw new Refusal("INVALID_INPUT", t("参数 input 不是 JSON。", "The parameter input is not JSON."));
  }
}

/** Written out first, so that a slow reader holds no transaction and a failure is an error, never a short file. */
async function spool(body: Download["body"]): Promise<FileHandle> {
  const path = join(tmpdir(), `jiesuan-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  try {
    await unlink(path);
    for await (const chunk of body) await file.appendFile(chunk);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}

function disposition(fileName: string): string {
  const name = fileName.replace(/[\\/:*?"<>|\p{Cc}]/gu, "_");
  const encoded = encodeURIComponent(name).replace(
    /['()]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `attachment; filename="${name.replace(/[^\w.-]/g, "_")}"; filename*=UTF-8''${encoded}`;
}

/** A procedure's answer as a file, under the same check as the procedure itself. */
export async function serveDownload(
  request: RequestContext,
  path: string,
  parameters: URLSearchParams,
): Promise<Response> {
  try {
    const operation = findOperation(path);
    const { access, download } = operation;
    const { response, keep } = await runAs(request, access, "read", async (ctx) => {
      if (!download) throw new Refusal("NOT_FOUND", t(`${path} 不提供下载。`, `${path} offers no download.`));
      requireBoundedInput(operation, parameters);
      const { format } = parse(formatParameter, { format: parameters.get("format") ?? undefined });
      const { fileName, contentType, body, keep } = await download(ctx, inputOf(parameters), {
        format,
        locale: toLocale(parameters.get("locale")),
      });
      const file = await spool(body);
      const headers = {
        "Content-Type": contentType,
        "Content-Length": String((await file.stat()).size),
        "Content-Disposition": disposition(fileName),
        "Cache-Control": "no-store",
      };
      const stream = Readable.toWeb(file.createReadStream({ start: 0 })) as ReadableStream;
      return { response: new Response(stream, { headers }), keep };
    });
    if (keep) await depositoryTransaction(request.db, "write", keep);
    return response;
  } catch (error) {
    return refusalResponse(asRefusal(error, `download ${path}`));
  }
}
