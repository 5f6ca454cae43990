import { TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import type { Refusal } from "@/lib/refusal";
import { cappedRefusal } from "@/server/validation/capped";
import { toTrpcError } from "./trpc";

/** Refusals of the request as HTTP, which no procedure makes. */
const TRANSPORT_CODES: Record<string, TRPCError["code"]> = {
  REQUEST_TOO_LARGE: "PAYLOAD_TOO_LARGE",
  UNSUPPORTED_MEDIA_TYPE: "UNSUPPORTED_MEDIA_TYPE",
};

export function toHttpError(refusal: Refusal): TRPCError {
  const code = TRANSPORT_CODES[refusal.detail.code];
  return code ? new TRPCError({ code, message: refusal.message, cause: refusal }) : toTrpcError(refusal);
}

/** For a route that is not tRPC's. */
export const refusalResponse = (refusal: Refusal): Response =>
  Response.json(
    { refusal: cappedRefusal(refusal.detail) },
    { status: getHTTPStatusCodeFromError(toHttpError(refusal)) },
  );
