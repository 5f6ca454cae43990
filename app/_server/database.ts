import { connect, type Db } from "@/db/client";
import { present } from "@/lib/refusal";

// Next loads this module once for pages and once for route handlers, and they should share a pool.
const shared = globalThis as { jiesuanDb?: Db };

export function database(): Db {
  shared.jiesuanDb ??= connect(present(process.env.DATABASE_URL, "DATABASE_URL"));
  return shared.jiesuanDb;
}
