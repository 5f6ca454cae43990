import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { MAX_FILE_BYTES } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { fileTooLarge } from "@/server/files/grid";
import { notLoggedIn } from "./authorise";
import { appRouter } from "./router";
import { type RequestContext, toTrpcError } from "./trpc";

/** The largest file in base64, with room for its name. */
const MAX_BODY_BYTES = Math.ceil((MAX_FILE_BYTES * 4) / 3) + 4096;

/** A browser names the page that made a request. A program sends no origin, and carries no one else's cookie. */
function isCrossSite({ headers }: Request): boolean {
  const origin = headers.get("origin");
  if (!origin) return false;
  return (
    !URL.canParse(origin) || ![headers.get("host"), headers.get("x-forwarded-host")].includes(new URL(origin).host)
  );
}

/** Decided from the headers, so that the body of such a request is never read. */
function refusalAtTheDoor({ userId }: RequestContext, request: Request): Refusal | undefined {
  if (userId === undefined) return notLoggedIn();
  if (isCrossSite(request))
    return new Refusal("CROSS_SITE", t("不接受来自其他网站的请求。", "A request from another site is not accepted."));
  return Number(request.headers.get("content-length")) > MAX_BODY_BYTES ? fileTooLarge() : undefined;
}

export function serveProcedure(context: RequestContext, request: Request): Promise<Response> {
  return fetchRequestHandler({
    endpoint: "/api/trpc",
    req: request,
    router: appRouter,
    responseMeta: () => ({ headers: new Headers({ "Cache-Control": "no-store" }) }),
    createContext() {
      const refusal = refusalAtTheDoor(context, request);
      if (refusal) throw toTrpcError(refusal);
      return context;
    },
  });
}
