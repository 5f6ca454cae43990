import { and, eq, ne, notInArray } from "drizzle-orm";
import type { z } from "zod";
import { corporateActions } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { markets, products } from "@/lib/choices";
import { type CorporateActionKind, corporateActionKinds } from "@/lib/corporate-action-choices";
import { Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import {
  createSecurity,
  loadSecurityFinder,
  type Security,
  type SecurityFinder,
} from "@/server/register/reference/securities";
import { referenceOf, storeAction } from "./announcements";
import { doubtAction } from "./doubts";
import { showAnnounced } from "./shown";

const CASH_KINDS: CorporateActionKind[] = ["cash_dividend", "coupon"];

const RIGHT_KINDS: CorporateActionKind[] = ["rights", "priority_offer", "bond_allotment"];

const whenCash = { field: "kind", is: CASH_KINDS };

const whenRight = { field: "kind", is: RIGHT_KINDS };

export const actionFields = form({
  market: valid.choice(markets),
  security: securityCode({ pick: "security" }),
  kind: valid.choice(corporateActionKinds),
  recordDate: valid.date(),
  perShare: valid.decimal({
    decimals: 9,
    max: "9999",
    label: t("每股（张）所得", "For each share or bond"),
    hint: t("税前的元数，或股数：十送一填 0.1", "Yuan before tax, or shares: one for ten is 0.1"),
  }),
  paymentDate: valid
    .date({ when: whenCash, hint: t("不填则为下一交易日", "The next trading day, if left empty") })
    .optional(),
  rightCode: securityCode({
    when: whenRight,
    hint: t("权利以此代码登记", "The right is registered under this code"),
  }).optional(),
  price: valid
    .decimal({ decimals: 3, max: "10000", when: whenRight, label: t("认购价格", "Exercise price") })
    .optional(),
  exerciseUntil: valid.date({ when: whenRight }).optional(),
  target: securityCode({
    pick: "security",
    when: { field: "kind", is: ["bond_allotment"] },
    label: t("配售的债券", "The bond allotted"),
  }).optional(),
});

type Announcement = z.output<typeof actionFields>;

function required<T>(value: T | undefined, field: string): T {
  if (value !== undefined) return value;
  throw new Refusal("REQUIRED", t("此类权益须填写此项。", "This kind of action needs this."), { field });
}

export function afterRecordDate(
  { calendar }: DayContext,
  date: IsoDate,
  { recordDate }: { recordDate: IsoDate },
  field: string,
): IsoDate {
  calendar.requireTradingDay(date, field);
  if (date > recordDate) return date;
  throw new Refusal("BAD_PERIOD", t("须晚于权益登记日。", "It must be after the record date."), { field });
}

/** What depends on the kind of action. `assetId` is what holders receive, and `targetId` what a right buys. */
type Terms = Pick<
  typeof corporateActions.$inferInsert,
  "assetId" | "paymentDate" | "price" | "targetId" | "exerciseUntil"
>;

/** The security under which a right is registered. Issuers reuse a right's code, so a finished offer's is taken again. */
async function rightOf({ tx }: DepositoryContext, { market, name }: Security, code: string): Promise<Security> {
  const inUse = tx
    .select({ id: corporateActions.assetId })
    .from(corporateActions)
    .where(ne(corporateActions.status, "done"));
  const [free] = await tx
    .select()
    .from(securities)
    .where(
      and(
        eq(securities.market, market),
        eq(securities.code, code),
        eq(securities.product, "right"),
        notInArray(securities.id, inUse),
      ),
    );
  if (free) return free;
  const right = { market, code, name: `${name}配`, product: "right", parValue: "1.00", listed: false } as const;
  return createSecurity(tx, right, "rightCode");
}

async function termsOf(
  ctx: DepositoryContext,
  security: Security,
  findSecurity: SecurityFinder,
  input: Announcement,
): Promise<Terms> {
  const { kind, recordDate, paymentDate = ctx.calendar.next(recordDate) } = input;
  if (CASH_KINDS.includes(kind))
    return { assetId: CASH, paymentDate: afterRecordDate(ctx, paymentDate, input, "paymentDate") };
  if (!RIGHT_KINDS.includes(kind)) return { assetId: security.id };
  const target =
    kind === "bond_allotment" ? findSecurity(required(input.target, "target"), security.market, "target") : security;
  if (kind === "bond_allotment" && target.product !== "bond")
    throw new Refusal("WRONG_PRODUCT", t(`${target.code} 不是债券。`, `${target.code} is not a bond.`), {
      field: "target",
    });
  const price = required(input.price, "price");
  const exerciseUntil = afterRecordDate(ctx, required(input.exerciseUntil, "exerciseUntil"), input, "exerciseUntil");
  const right = await rightOf(ctx, security, required(input.rightCode, "rightCode"));
  return { price, targetId: target.id, exerciseUntil, assetId: right.id };
}

export async function announceAction(ctx: DepositoryContext, input: Announcement): Promise<Reply & { id: number }> {
  const { kind, recordDate, perShare } = input;
  const findSecurity = await loadSecurityFinder(ctx.tx);
  const security = findSecurity(input.security, input.market, "security");
  const name = corporateActionKinds[kind];
  if (security.product !== (kind === "coupon" ? "bond" : "stock")) {
    throw new Refusal(
      "WRONG_PRODUCT",
      t(
        `${security.code} 是${products[security.product].zh}，不适用${name.zh}。`,
        `${security.code} is a ${products[security.product].en.toLowerCase()}, and has no "${name.en}" here.`,
      ),
      { field: "kind" },
    );
  }
  const ownTerms = await termsOf(ctx, security, findSecurity, input);
  const action = await storeAction(ctx, { securityId: security.id, kind, recordDate, perShare, ...ownTerms });
  ctx.effect.about(referenceOf({ code: security.code, recordDate }));
  await showAnnounced(ctx, action);
  const target =
    kind === "bond_allotment" && input.target ? findSecurity(input.target, input.market, "target") : security;
  await doubtAction(ctx, { action, security, target });
  return {
    id: action.id,
    message: t(
      `${security.code} 的${name.zh}将于 ${recordDate} 日终登记。`,
      `${name.en} of ${security.code}: holders are recorded at the end of ${recordDate}.`,
    ),
  };
}
