import { createHash } from "node:crypto";
import { and, eq } from "drizzle-orm";
import { requests } from "@/db/schema/access";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";

// The fingerprint is stored, and SHA-256 is fast enough to guess a password from it. So secrets are left out.
const omitPasswords = (key: string, value: unknown): unknown => (/password|^secret$/i.test(key) ? undefined : value);

const fingerprintOf = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value, omitPasswords)).digest("hex");

type Request = { requestId: string; procedure: string; input: unknown };

/** The same id with the same input gets the first answer again. A refused request leaves its id unused. */
export async function onlyOnce<T extends object>(
  { tx, actor }: ActorContext,
  request: Request,
  work: () => Promise<T>,
): Promise<T> {
  const { requestId } = request;
  const fingerprint = fingerprintOf([actor.userId, request.procedure, request.input]);
  const [earlier] = await tx
    .select()
    .from(requests)
    .where(and(eq(requests.orgId, actor.orgId), eq(requests.requestId, requestId)));
  if (earlier?.fingerprint === fingerprint) return earlier.answer as T;
  if (earlier) {
    throw new Refusal(
      "REQUEST_ID_REUSED",
      t(
        "该请求编号已用于内容不同的另一请求，且那次请求已生效。请先核对，再以新的编号提交。",
        "This request id was used for a different request, which took effect. Check that one, then send this with a new id.",
      ),
    );
  }
  const answer = await work();
  await tx.insert(requests).values({ orgId: actor.orgId, requestId, fingerprint, answer });
  return answer;
}
