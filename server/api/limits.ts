import { RateLimiterMemory } from "rate-limiter-flexible";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

// Each web process keeps its own counts.

const DEFAULT_REQUESTS_A_MINUTE = 6_000;
/** Low, because a rehearsal holds up every firm's writes while it runs. */
const REHEARSALS_A_MINUTE = 12;
const FAILED_LOGINS_A_MINUTE = 30;

const requests = new RateLimiterMemory({
  points: Number(process.env.RATE_LIMIT) || DEFAULT_REQUESTS_A_MINUTE,
  duration: 60,
});
const rehearsals = new RateLimiterMemory({ points: REHEARSALS_A_MINUTE, duration: 60 });
const logins = new RateLimiterMemory({ points: FAILED_LOGINS_A_MINUTE, duration: 60 });

const isWithin = (limiter: RateLimiterMemory, key: string | number): Promise<boolean> =>
  limiter.consume(key).then(
    () => true,
    () => false,
  );

export async function countRequest(userId: number, { isRehearsal = false } = {}): Promise<Refusal | undefined> {
  if (await isWithin(isRehearsal ? rehearsals : requests, userId)) return undefined;
  return new Refusal(
    "TOO_MANY_REQUESTS",
    t("请求过于频繁，请一分钟后原样重试。", "Too many requests. Try again unchanged in a minute."),
  );
}

/** A client can forge `x-forwarded-for`, all but the last address, which our own proxy adds. */
const addressOf = (headers: Headers): string => headers.get("x-forwarded-for")?.split(",").at(-1)?.trim() ?? "";

/**
 * Limits failed logins by address. An attempt is counted before it is tried, so that parallel guesses count too. The
 * count is given back if the login succeeds, or if the password was right and a one-time code is still needed.
 */
export async function limitLogin<R extends object>(
  headers: Headers,
  attempt: () => Promise<R>,
): Promise<R | { refused: "throttled" }> {
  const address = addressOf(headers);
  if (!(await isWithin(logins, address))) return { refused: "throttled" };
  const result = await attempt();
  if (!("refused" in result) || result.refused === "code_needed") await logins.reward(address);
  return result;
}

const MEGABYTE = 1024 * 1024;
const LARGE_BODY_BYTES = 16 * MEGABYTE;

const latestLargeRequest = new Map<number, Promise<unknown>>();

/** A firm's large bodies are read one at a time, so that it cannot fill the memory by sending many. Its writes take turns anyway. */
export function inTurn<T>(orgId: number, bodyBytes: number, serve: () => Promise<T>): Promise<T> {
  if (bodyBytes < LARGE_BODY_BYTES) return serve();
  const served = (latestLargeRequest.get(orgId) ?? Promise.resolve()).then(serve);
  const forget = (): void => {};
  latestLargeRequest.set(orgId, served.then(forget, forget));
  return served;
}

export const sizeText = (bytes: number): string =>
  bytes < MEGABYTE ? `${Math.floor(bytes / 1024)} kB` : `${Math.floor((bytes / MEGABYTE) * 10) / 10} MB`;

export const requestTooLarge = (maxBytes: number): Refusal =>
  new Refusal(
    "REQUEST_TOO_LARGE",
    t(
      `该接口的请求不能超过 ${sizeText(maxBytes)}，请缩短内容或分批发送。`,
      `A request to this address may be at most ${sizeText(maxBytes)}. Shorten it, or send it in parts.`,
    ),
  );

/** The request with its body read, or nothing if that is too long. One sent in chunks declares no length, so bytes are counted. */
export async function withBodyWithin(request: Request, maxBytes: number): Promise<Request | undefined> {
  if (Number(request.headers.get("content-length")) > maxBytes) return undefined;
  if (!request.body) return request;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body as unknown as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return new Request(request.url, { method: request.method, headers: request.headers, body: Buffer.concat(chunks) });
}
