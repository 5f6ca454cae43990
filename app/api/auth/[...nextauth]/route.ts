import { NextRequest } from "next/server";
import { handlers } from "@/app/_server/auth";
import { withBodyWithin } from "@/server/api/limits";

const MAX_BODY_BYTES = 16_384;

export const { GET } = handlers;

export async function POST(request: NextRequest): Promise<Response> {
  const read = await withBodyWithin(request, MAX_BODY_BYTES);
  return read ? handlers.POST(new NextRequest(read)) : new Response(null, { status: 413 });
}
