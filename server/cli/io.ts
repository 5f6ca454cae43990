import { existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { MAX_FILE_BYTES } from "@/lib/limits";
import { type ListedProblem, Refusal, type RefusalCode } from "@/lib/refusal";
import { verbatim } from "@/lib/text";
import { decodeText } from "@/server/files/decode";
import { fileTooLarge } from "@/server/files/grid";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A package comes built, and without the pages' sources. */
export const IS_PACKAGE = !existsSync(resolve(ROOT, "app"));

/** The command line speaks English only. */
export const refuse = (code: RefusalCode, message: string): Refusal => new Refusal(code, verbatim(message));

export const progress = (message: string): void => void process.stderr.write(`${message}\n`);

export const printJson = (value: unknown): void => void process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);

export function describeProblem({ row, field, code, message, article }: ListedProblem): string {
  const place = [row === undefined ? "" : `row ${row}`, field ?? ""].filter(Boolean).join(", ");
  return `${place ? `${place}: ` : ""}${code}: ${message.en}${article ? ` [${article.en}]` : ""}`;
}

/** `npm run` moves to the project's root, but a relative path was typed somewhere else. */
export const userPath = (path: string): string => {
  const typedAt = resolve(process.env.INIT_CWD ?? ".", path);
  return existsSync(typedAt) ? typedAt : resolve(path);
};

/** `-` is standard input. */
export async function readInput(path: string): Promise<Buffer> {
  if (path === "-") return buffer(process.stdin);
  try {
    if ((await stat(userPath(path))).size > MAX_FILE_BYTES) throw fileTooLarge();
    return await readFile(userPath(path));
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw refuse("FILE_UNREADABLE", `${path} cannot be read (${(error as NodeJS.ErrnoException).code}).`);
  }
}

export async function readJson(path: string): Promise<unknown> {
  const text = decodeText(await readInput(path));
  try {
    return JSON.parse(text);
  } catch (error) {
    throw refuse("BAD_JSON", `${path} is not JSON: ${(error as Error).message}`);
  }
}
