export const dynamic = "force-dynamic";

/** It asks nothing of the database, whose outage is no reason to restart this process. */
export const GET = (): Response => Response.json({ status: "ok" });
