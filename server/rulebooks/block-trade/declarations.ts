import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { blockDeclarations, blockNotices } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/register";
import { present, Refusal } from "@/lib/refusal";
import { type DeclarationKind, declarationKinds, declarationStatuses } from "@/lib/rulebooks/block-trade/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, type Text, t } from "@/lib/text";
import { dateOf } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import { investorAccount, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { doubtOfVoidDeclaration } from "./doubts";
import { declarationWindow } from "./hours";
import { type Notice, noticesVisibleTo } from "./parties";
import { showNotice } from "./shown";
import { declarationLifecycle } from "./standing-declarations";

export const declarationFields = form({
  tradeNo: serialNumber(),
  account: investorAccount({ pick: "securitiesAccount", label: terms.securitiesAccount }),
  security: securityCode({ pick: "security" }),
  quantity: valid.shares({ decimals: 0 }),
  tradeDate: valid
    .date({
      hint: t("仅在今日交收的成交中编号重复时需要", "Needed only if two trades that settle today share the number"),
    })
    .optional(),
});
type Declaration = z.output<typeof declarationFields>;

type Candidate = { notice: Notice; security: string };

const { article } = declarationWindow;

/** Whoever settles may declare non-settlement. Only the seller's custodian may refuse delivery. */
const mayDeclare = (orgId: number, kind: DeclarationKind, notice: Notice): boolean =>
  kind === "non_settlement"
    ? notice.settlerOrgId === orgId
    : notice.custodianOrgId === orgId && notice.side === "seller";

/** The names of the details in which a declaration differs from a notice. */
function mismatches({ notice, security }: Candidate, given: Declaration): Text[] {
  const differing: Text[] = [];
  if (notice.account !== given.account) differing.push(terms.securitiesAccount);
  if (security !== given.security) differing.push(terms.security);
  if (toUnits(notice.quantity) !== toUnits(given.quantity)) differing.push(terms.quantity);
  return differing;
}

const closestTo = (given: Declaration, candidates: Candidate[]): Candidate | undefined =>
  candidates.toSorted((first, second) => mismatches(first, given).length - mismatches(second, given).length)[0];

/** `closest` is one of the firm's own notices, so the reason reveals nothing of other firms' trades. */
function voidReason(closest: Candidate | undefined, given: Declaration): Text {
  if (!closest)
    return t(
      `贵机构今日没有编号为 ${given.tradeNo} 的成交可作此申报`,
      `your firm has no trade ${given.tradeNo} today on which it may declare this`,
    );
  const { zh, en } = joinTexts(mismatches(closest, given), ", ");
  return t(`与清算数据不符：${zh}`, `it does not match the clearing data in: ${en}`);
}

/**
 * Among the notices that match a declaration, the one that it stops. With no match it returns nothing, and the
 * declaration is void. It refuses where there are matches, but not exactly one that the firm may declare on today.
 */
function requireEntitled(
  { actor, today }: ActorContext,
  kind: DeclarationKind,
  matching: Notice[],
): Notice | undefined {
  const entitled = matching.filter((notice) => mayDeclare(actor.orgId, kind, notice));
  const [notice, other] = entitled.filter(({ settlementDate }) => settlementDate === today);
  if (other) {
    throw new Refusal(
      "TRADE_AMBIGUOUS",
      t("今日交收的多笔成交与此相符，请填写成交日期。", "Several trades that settle today match. Give the trade date."),
      { field: "tradeDate" },
    );
  }
  if (notice || matching.length === 0) return notice;
  const date = entitled[0]?.settlementDate;
  if (date) {
    throw new Refusal(
      "NOT_THE_SETTLEMENT_DAY",
      t(
        `该笔成交的交收日为 ${date}，只能在当日申报。`,
        `This trade's settlement day is ${date}. Declarations are taken on that day only.`,
      ),
      { article },
    );
  }
  throw new Refusal(
    "NOT_ENTITLED",
    kind === "non_settlement"
      ? t("只有该笔成交的结算方可以申报不交收。", "Only the firm that settles this trade may declare non-settlement.")
      : t("只有卖方的证券托管人可以申报不同意交付。", "Only the seller's custodian may refuse delivery."),
    { article },
  );
}

export type DeclarationReply = Reply & { id: number; status: "valid" | "void" };

/** The firm's notices with that trade number. Numbers are unique only within a trade date. */
const loadCandidates = ({ tx, actor }: ActorContext, { tradeNo, tradeDate }: Declaration): Promise<Candidate[]> =>
  tx
    .select({ notice: blockNotices, security: securities.code })
    .from(blockNotices)
    .innerJoin(securities, eq(securities.id, blockNotices.securityId))
    .where(
      and(
        noticesVisibleTo(actor),
        eq(blockNotices.tradeNo, tradeNo),
        tradeDate ? eq(blockNotices.tradeDate, tradeDate) : undefined,
      ),
    );

async function requireUndeclared({ tx, actor }: ActorContext, kind: DeclarationKind, notice: Notice): Promise<void> {
  const standing = await tx.$count(
    blockDeclarations,
    and(
      eq(blockDeclarations.tradeId, notice.tradeId),
      eq(blockDeclarations.side, notice.side),
      eq(blockDeclarations.kind, kind),
      eq(blockDeclarations.orgId, actor.orgId),
      eq(blockDeclarations.status, "valid"),
    ),
  );
  if (standing === 0) return;
  throw new Refusal(
    "ALREADY_DECLARED",
    t("该笔成交已有同样的有效申报。", "This has already been declared for that trade."),
  );
}

/** §4(2). A declaration that does not match the clearing data is recorded as void, and has no effect. */
export async function declare(ctx: ActorContext, kind: DeclarationKind, given: Declaration): Promise<DeclarationReply> {
  const { tx, actor, now, today, effect } = ctx;
  requireOpen(ctx, declarationWindow);
  const candidates = await loadCandidates(ctx, given);
  const dueToday = candidates.filter(
    ({ notice }) => notice.settlementDate === today && mayDeclare(actor.orgId, kind, notice),
  );
  // With nothing to declare on today, the other notices are still compared, so that the refusal can say why not.
  const compared = dueToday.length > 0 ? dueToday : candidates;
  const matching = compared
    .filter((candidate) => mismatches(candidate, given).length === 0)
    .map((candidate) => candidate.notice);
  const notice = requireEntitled(ctx, kind, matching);
  if (notice) await requireUndeclared(ctx, kind, notice);

  const closest = closestTo(given, dueToday);
  const reason = notice ? null : voidReason(closest, given);
  const status = notice ? "valid" : "void";
  effect.fact(terms.status, declarationStatuses[status]);
  if (reason) effect.fact(terms.reason, reason);
  if (notice) showNotice(ctx, notice);
  else if (closest) effect.doubt(doubtOfVoidDeclaration(given, { ...closest.notice, security: closest.security }));
  const [recorded] = await tx
    .insert(blockDeclarations)
    .values({
      tradeNo: given.tradeNo,
      account: given.account,
      security: given.security,
      quantity: given.quantity,
      orgId: actor.orgId,
      kind,
      status,
      voidReason: reason,
      tradeId: notice?.tradeId,
      side: notice?.side,
      declaredAt: now,
    })
    .returning({ id: blockDeclarations.id });

  const name = declarationKinds[kind];
  const message = reason
    ? t(
        `申报无效，不影响交收：${reason.zh}。请改正后重新申报。`,
        `The declaration is void and will not stop the trade: ${reason.en}. Correct it and declare again.`,
      )
    : t(
        `成交 ${given.tradeNo} 的${name.zh}申报已受理，该笔今日将不交收。`,
        `${name.en} is recorded for trade ${given.tradeNo}, which will not settle.`,
      );
  return { id: present(recorded, "the new declaration").id, status, message, warning: !notice };
}

async function ownDeclaration({ tx, actor }: ActorContext, id: number): Promise<typeof blockDeclarations.$inferSelect> {
  const [declaration] = await tx
    .select()
    .from(blockDeclarations)
    .where(and(eq(blockDeclarations.id, id), eq(blockDeclarations.orgId, actor.orgId)));
  if (!declaration) throw new Refusal("NOT_FOUND", t("找不到该申报。", "That declaration was not found."));
  return declaration;
}

async function showDeclared(ctx: ActorContext, declaration: typeof blockDeclarations.$inferSelect): Promise<void> {
  const { tx, actor, effect } = ctx;
  const tradeId = present(declaration.tradeId, "a valid declaration's trade");
  const side = present(declaration.side, "a valid declaration's side");
  const [notice] = await tx
    .select()
    .from(blockNotices)
    .where(and(noticesVisibleTo(actor), eq(blockNotices.tradeId, tradeId), eq(blockNotices.side, side)));
  effect.fact(terms.securitiesAccount, declaration.account);
  effect.fact(terms.security, declaration.security);
  effect.shares(terms.quantity, declaration.quantity);
  if (notice) showNotice(ctx, notice);
}

export async function withdrawDeclaration(ctx: ActorContext, id: number): Promise<void> {
  const declaration = await ownDeclaration(ctx, id);
  const { kind, tradeNo, status, declaredAt } = declaration;
  const name = declarationKinds[kind];
  ctx.effect.about(t(`成交 ${tradeNo} 的${name.zh}`, `${name.en}, trade ${tradeNo}`));
  requireOpen(ctx, declarationWindow);
  if (status !== "valid" || dateOf(declaredAt) !== ctx.today) {
    throw new Refusal(
      "WRONG_STATUS",
      t("只能撤销今日的有效申报。", "Only a valid declaration of today can be withdrawn."),
      { article },
    );
  }
  if (ctx.effect.isWatched) await showDeclared(ctx, declaration);
  await declarationLifecycle.move(ctx.tx, [{ id, status: "withdrawn", withdrawnAt: ctx.now }]);
}
