import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { freshDatabase } from "@/test/market";
import { workerUrl } from "./worker-url";

const { Client } = createRequire(createRequire(import.meta.url).resolve("graphile-worker"))("pg");

test("the worker's driver checks a certificate only where the portal's does", async () => {
  const { db, url } = await freshDatabase("market");
  for (const [query, ssl] of [
    ["", false],
    ["?sslmode=require", { rejectUnauthorized: false }],
    ["?ssl=require", { rejectUnauthorized: false }],
    ["?sslmode=verify-full", {}],
    ["?sslmode=verify-ca", {}],
    ["?sslrootcert=system", {}],
    // The test server has no TLS.
    ["?sslmode=prefer", false],
  ])
    expect([query, new Client({ connectionString: await workerUrl(url + query, db) }).ssl]).toEqual([query, ssl]);
});
