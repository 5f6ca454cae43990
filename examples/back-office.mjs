// Sends a file of fund orders with an API token, and fetches the last finished day's files.
// JIESUAN_URL=http://localhost:3000 JIESUAN_TOKEN=jst_… node examples/back-office.mjs orders.csv day.zip
import { createHash } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";

const { JIESUAN_URL: url = "http://localhost:3000", JIESUAN_TOKEN: token } = process.env;
const [ordersFile = "orders.csv", zipFile = "day.zip"] = process.argv.slice(2);
const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };

/** @type {(path: string, requestId: string, input: object) => Promise<{ status: string, result?: { fileId?: string } }>} */
const send = async (path, requestId, input) => {
  const response = await fetch(`${url}/api/trpc/${path}`, { method: "POST", headers, body: JSON.stringify({ requestId, ...input }) });
  const { result, error } = await response.json();
  if (error) throw new Error(JSON.stringify(error.data.refusal));
  return result.data;
};

// The request ids come from the file, so running this again after a lost answer books nothing twice.
const orders = await readFile(ordersFile);
const id = createHash("sha256").update(orders).digest("hex");
const stored = await send("common.files.store", `file-${id}`, { name: basename(ordersFile), content: orders.toString("base64") });
const outcome = await send("broker.orders.upload", `orders-${id}`, { fileId: stored.result?.fileId });
process.stdout.write(`${JSON.stringify(outcome)}\n`);

const files = await fetch(`${url}/api/download/broker.dayFiles.all`, { headers });
if (!files.ok) throw new Error(await files.text());
await writeFile(zipFile, Buffer.from(await files.arrayBuffer()));
