import { database } from "@/app/_server/database";
import { readInstallation } from "@/server/platform/access/installation";

export const dynamic = "force-dynamic";

export async function GET(): Promise<Response> {
  const installation = await readInstallation(database()).catch(() => undefined);
  return installation
    ? Response.json({ status: "ok", mode: installation.mode })
    : Response.json({ status: "unavailable" }, { status: 503 });
}
