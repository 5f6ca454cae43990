import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { MAX_FILE_BYTES } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { fileTooLarge } from "@/server/files/grid";
import { notLoggedIn } from "./authorise";
import { refusalResponse, serveDownload } from "./downloads";
import { countRequest, withBodyWithin } from "./limits";
import { observed } from "./metrics";
import { appRouter } from "./router";
import type { Operation } from "./trpc";
import { type RequestContext, toTrpcError } from "./trpc";

/** The largest file in base64, with room for its name. */
const MAX_BODY_BYTES = Math.ceil((MAX_FILE_BYTES * 4) / 3) + 4096;

/** A browser names the page that made a request. A program sends no origin, and carries no one else's cookie. */
function isCrossSite({ headers }: Request): boolean {
  const origin = headers.get("origin");
  if (!origin) return headers.get("sec-fetch-site") === "cross-site";
  return (
    !URL.canParse(origin) || ![headers.get("host"), headers.get("x-forwarded-host")].includes(new URL(origin).host)
  );
}

/** Decided from the headers, so that the body of such a request is never read. */
async function refusalAtTheDoor({ userId }: RequestContext, request: Request): Promise<Refusal | undefined> {
  if (userId === undefined) return notLoggedIn();
  if (isCrossSite(request))
    return new Refusal("CROSS_SITE", t("不接受来自其他网站的请求。", "A request from another site is not accepted."));
  return countRequest(userId);
}

export const serveProcedure = (context: RequestContext, request: Request): Promise<Response> =>
  observed(context, request, async () => {
    const turnedAway = await refusalAtTheDoor(context, request);
    const read = turnedAway ? undefined : await withBodyWithin(request, MAX_BODY_BYTES);
    return fetchRequestHandler({
      endpoint: "/api/trpc",
      req: read ?? new Request(request.url, { method: request.method, headers: request.headers }),
      router: appRouter,
      // A batch would pass the rate limit as one request.
      allowBatching: false,
      responseMeta: () => ({ headers: new Headers({ "Cache-Control": "no-store" }) }),
      async createContext({ info }) {
        if (!read) throw toTrpcError(turnedAway ?? fileTooLarge());
        const isRehearsal = info.calls.some(
          ({ procedure }) => (procedure?._def.meta as Operation | undefined)?.isRehearsal,
        );
        const refusal = isRehearsal && (await countRequest(context.userId ?? 0, { isRehearsal }));
        if (refusal) throw toTrpcError(refusal);
        return context;
      },
    });
  });

export const serveFile = (context: RequestContext, request: Request, path: string): Promise<Response> =>
  observed(context, request, async () => {
    const turnedAway = await refusalAtTheDoor(context, request);
    return turnedAway ? refusalResponse(turnedAway) : serveDownload(context, path, new URL(request.url).searchParams);
  });
