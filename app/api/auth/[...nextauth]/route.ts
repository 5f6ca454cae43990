import { NextRequest } from "next/server";
import { handlers } from "@/app/_server/auth";
import { requestTooLarge, withBodyWithin } from "@/server/api/limits";
import { refusalResponse } from "@/server/api/refusal-response";

const MAX_BODY_BYTES = 16_384;

export const { GET } = handlers;

export async function POST(request: NextRequest): Promise<Response> {
  const read = await withBodyWithin(request, MAX_BODY_BYTES);
  return read ? handlers.POST(new NextRequest(read)) : refusalResponse(requestTooLarge(MAX_BODY_BYTES));
}
