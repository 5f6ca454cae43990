import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import type { Refusal } from "@/lib/refusal";
import { cappedRefusal } from "@/server/platform/validation/capped";
import { toTrpcError } from "./trpc";

/** For a route that is not tRPC's. */
export const refusalResponse = (refusal: Refusal): Response =>
  Response.json(
    { refusal: cappedRefusal(refusal.detail) },
    { status: getHTTPStatusCodeFromError(toTrpcError(refusal)) },
  );
