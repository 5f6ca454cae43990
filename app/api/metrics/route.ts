import { requestContext } from "@/app/_server/auth";
import { serveMetrics } from "@/server/api/metrics";

export const GET = async (): Promise<Response> => serveMetrics(await requestContext());
