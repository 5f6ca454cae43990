import { requestContext } from "@/app/_server/auth";
import { serveFile } from "@/server/api/http";

export async function GET(request: Request, { params }: { params: Promise<{ path: string }> }): Promise<Response> {
  return serveFile(await requestContext(), request, (await params).path);
}
