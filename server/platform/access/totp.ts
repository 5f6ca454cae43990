import { eq } from "drizzle-orm";
import { Secret, TOTP } from "otpauth";
import { type DepositoryTx, type Tx, unsafeAsDepository } from "@/db/client";
import { credentials, organisations, users } from "@/db/schema/access";
import { yesOrNo } from "@/lib/labelled";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { hashSecret, randomSecret } from "./secrets";
import { endSessionsOf } from "./sessions";

const RECOVERY_CODES = 8;

/** Nothing is stored until its user proves that an authenticator has it. */
export const proposeTotp = (): { key: string } => ({ key: new Secret({ size: 20 }).base32 });

export const newRecoveryCodes = (): string[] =>
  Array.from({ length: RECOVERY_CODES }, () => randomSecret(10).replace(/.{5}(?!$)/g, "$&-"));

const plain = (code: string): string => code.normalize("NFKC").replace(/[\s-]/g, "").toLowerCase();

export const hashRecoveryCode = (code: string): string => hashSecret(plain(code));

/** The number of the 30-second period in which a code is valid. One period either way is allowed, for a clock that is off. */
function periodOf(secret: string, code: string): number | undefined {
  const totp = new TOTP({ secret });
  const timestamp = Date.now();
  const delta = /^\d{6}$/.test(plain(code)) ? totp.validate({ token: plain(code), timestamp, window: 1 }) : null;
  return delta === null ? undefined : totp.counter({ timestamp }) + delta;
}

/** Accepts a one-time code or a recovery code, each only once. Call it with the user's row locked. */
export async function spendCode(tx: DepositoryTx, userId: number, code: string): Promise<boolean> {
  const own = eq(credentials.userId, userId);
  const [stored] = await tx.select().from(credentials).where(own);
  const { totpSecret, totpPeriod, recoveryHashes } = present(stored, "a user's credentials");
  const period = periodOf(present(totpSecret, "a second factor"), code);
  if (period !== undefined && period > totpPeriod) {
    await tx.update(credentials).set({ totpPeriod: period }).where(own);
    return true;
  }
  const unspent = recoveryHashes.filter((hash) => hash !== hashRecoveryCode(code));
  if (unspent.length === recoveryHashes.length) return false;
  await tx.update(credentials).set({ recoveryHashes: unspent }).where(own);
  return true;
}

type Factor = Pick<typeof credentials.$inferSelect, "totpSecret" | "totpPeriod" | "recoveryHashes">;

function storeFactor(tx: Tx, userId: number, factor: Factor, keptSession?: string): Promise<void> {
  // A tenant has no access to credentials or sessions.
  return unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx.update(credentials).set(factor).where(eq(credentials.userId, userId));
    await depository.tx
      .update(users)
      .set({ hasTotp: factor.totpSecret !== null })
      .where(eq(users.id, userId));
    await endSessionsOf(depository.tx, userId, keptSession);
  });
}

export async function enrolTotp(
  { tx, actor }: ActorContext,
  { secret, oneTimeCode, recoveryHashes }: { secret: string; oneTimeCode: string; recoveryHashes: string[] },
): Promise<void> {
  const totpPeriod = periodOf(secret, oneTimeCode);
  if (totpPeriod === undefined) {
    throw new Refusal(
      "WRONG_CODE",
      t(
        "动态口令不正确，请核对手机时间后重试。",
        "That code is wrong. Check your phone's clock, and try the next one.",
      ),
      { field: "oneTimeCode" },
    );
  }
  await storeFactor(tx, actor.userId, { totpSecret: secret, totpPeriod, recoveryHashes }, actor.sessionId);
}

export const removeTotp = (tx: Tx, userId: number): Promise<void> =>
  storeFactor(tx, userId, { totpSecret: null, totpPeriod: 0, recoveryHashes: [] });

export async function setTotpRequired(
  { tx, actor, effect }: ActorContext,
  { required }: { required: boolean },
): Promise<void> {
  effect.about(actor.orgName);
  effect.change(terms.required, yesOrNo(actor.requiresTotp), yesOrNo(required));
  // Of its firm's row, a tenant may change only the four-eyes settings.
  await unsafeAsDepository({ tx }, (depository) =>
    depository.tx.update(organisations).set({ requiresTotp: required }).where(eq(organisations.id, actor.orgId)),
  );
}
