import { auditEvents } from "@/db/schema/access";
import { isIdentity, masked } from "@/lib/masking";
import { type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";

const SECRET_KEYS = new Set([
  "password",
  "currentPassword",
  "passwordHash",
  "content",
  "secret",
  "oneTimeCode",
  "recoveryHashes",
  "tokenHash",
]);
const ITEMS_KEPT = 50;

export function withoutSecrets(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutSecrets);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, inner]) => (SECRET_KEYS.has(key) ? [] : [[key, withoutSecrets(inner)]])),
  );
}

const maskIdentity = (name: string, value: unknown): unknown =>
  typeof value === "string" && isIdentity({ name }) ? masked(value) : value;

export const withIdentitiesMasked = <T extends object | null>(values: T): T =>
  JSON.parse(JSON.stringify(values, maskIdentity));

function forTheRecord(key: string, value: unknown): unknown {
  return Array.isArray(value) && value.length > ITEMS_KEPT
    ? [...value.slice(0, ITEMS_KEPT), { more: value.length - ITEMS_KEPT }]
    : maskIdentity(key, value);
}

export type AuditEvent = {
  procedure: string;
  title: Text;
  detail: object;
  requestId?: string;
  checkerLogin?: string;
  /** The firm to which the operator did this, whose own trail gets a copy. */
  concernedOrgId?: number;
};

export async function recordAudit(
  { tx, actor, now }: ActorContext,
  { concernedOrgId, ...event }: AuditEvent,
): Promise<void> {
  const detail: unknown = JSON.parse(
    JSON.stringify(withoutSecrets({ ...event.detail, apiToken: actor.token?.name }), forTheRecord),
  );
  const row = { ...event, detail, orgId: actor.orgId, login: actor.login, at: now };
  await tx.insert(auditEvents).values(row);
  if (concernedOrgId === undefined || concernedOrgId === actor.orgId) return;
  const title = t(`运营方：${event.title.zh}`, `By the operator: ${event.title.en}`);
  await tx.insert(auditEvents).values({ ...row, title, orgId: concernedOrgId, isCopy: true });
}
