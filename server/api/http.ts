import { getTRPCErrorShape } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { depositoryTransaction } from "@/db/client";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { actorById } from "@/server/platform/access/actors";
import { asRefusal } from "@/server/platform/context/as-refusal";
import type { Actor } from "@/server/platform/context/context";
import { notLoggedIn, requireAccess } from "./authorise";
import { serveDownload } from "./downloads";
import { countRequest, inTurn } from "./limits";
import { observed } from "./metrics";
import type { Listed } from "./operations";
import { refusalResponse } from "./refusal-response";
import { expectedBytes, requireBoundedInput, withBoundedBody } from "./request-input";
import { appRouter, findOperation } from "./router";
import { type RequestContext, toTrpcError } from "./trpc";

const ENDPOINT = "/api/trpc";
const NOT_STORED = { "Cache-Control": "no-store" };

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

function procedurePath({ pathname }: URL): string {
  const path = pathname.slice(ENDPOINT.length).replace(/^\/|\/$/g, "");
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** The procedure checks again in its own transaction. This spares reading the body of a request that it would refuse. */
async function permittedCaller({ db, userId, token }: RequestContext, { access }: Listed): Promise<Actor> {
  const user =
    userId === undefined ? undefined : await depositoryTransaction(db, "read", (tx) => actorById(tx, userId));
  if (!user) throw notLoggedIn();
  requireAccess({ ...user, token }, access);
  return user;
}

/** tRPC would also parse a form, which the limits on JSON do not bound. */
function requireJson({ method, headers }: Request): void {
  if (method !== "POST" || /^application\/json\s*(;|$)/i.test(headers.get("content-type") ?? "")) return;
  throw new Refusal(
    "UNSUPPORTED_MEDIA_TYPE",
    t("请求须为 JSON，content-type 为 application/json。", "Send JSON, with the content-type application/json."),
  );
}

/** Checks the caller, the procedure, access, and then size and depth, all before anything is parsed. */
async function admitAndCall(context: RequestContext, request: Request): Promise<Response> {
  const turnedAway = await refusalAtTheDoor(context, request);
  if (turnedAway) throw turnedAway;
  const url = new URL(request.url);
  // A batch would pass the rate limit as one request.
  if (url.searchParams.get("batch") === "1")
    throw new Refusal(
      "INVALID_INPUT",
      t("不支持合并调用，请逐个发送。", "Calls are not batched. Send each by itself."),
    );
  const operation = findOperation(procedurePath(url));
  const { userId, orgId } = await permittedCaller(context, operation);
  const tooOften = operation.isRehearsal && (await countRequest(userId, { isRehearsal: true }));
  if (tooOften) throw tooOften;
  const bodyBytes = expectedBytes(operation, request);
  requireJson(request);
  requireBoundedInput(operation, url.searchParams);
  return inTurn(orgId, bodyBytes, async () =>
    fetchRequestHandler({
      endpoint: ENDPOINT,
      req: await withBoundedBody(operation, request),
      router: appRouter,
      allowBatching: false,
      responseMeta: () => ({ headers: new Headers(NOT_STORED) }),
      createContext: () => context,
    }),
  );
}

/** In the shape that tRPC gives to a procedure's own refusal. */
function procedureRefusal(refusal: Refusal): Response {
  const error = getTRPCErrorShape({
    config: appRouter._def._config,
    error: toTrpcError(refusal),
    type: "unknown",
    path: undefined,
    input: undefined,
    ctx: undefined,
  });
  return Response.json({ error }, { status: error.data.httpStatus, headers: NOT_STORED });
}

export const serveProcedure = (context: RequestContext, request: Request): Promise<Response> =>
  observed(context, request, () =>
    admitAndCall(context, request).catch((error: unknown) => procedureRefusal(asRefusal(error, "request"))),
  );

export const serveFile = (context: RequestContext, request: Request, path: string): Promise<Response> =>
  observed(context, request, async () => {
    const turnedAway = await refusalAtTheDoor(context, request);
    return turnedAway ? refusalResponse(turnedAway) : serveDownload(context, path, new URL(request.url).searchParams);
  });
