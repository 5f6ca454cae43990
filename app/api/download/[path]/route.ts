import { requestContext } from "@/app/_server/auth";
import { serveDownload } from "@/server/api/downloads";

export async function GET(request: Request, { params }: { params: Promise<{ path: string }> }): Promise<Response> {
  return serveDownload(await requestContext(), (await params).path, new URL(request.url).searchParams);
}
