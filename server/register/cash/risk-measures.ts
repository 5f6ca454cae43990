import { and, eq, isNull, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { riskMeasures } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { type RiskMeasureKind, riskMeasureKinds } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { yesOrNo } from "@/lib/labelled";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { joinTexts, type Text, t, verbatim } from "@/lib/text";
import { dateOf } from "@/server/engine/dates";
import { toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import { type DayContext, type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { organisationCode } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { codeAndName } from "@/server/register/shown/records";
import { doubtOfMeasure } from "./risk-measure-doubts";

/** The operator imposes every kind but "default", which follows from a failure to pay. */
const { default: _default, ...imposed } = riskMeasureKinds;

const KINDS_WITH_AMOUNT: RiskMeasureKind[] = ["minimum_reserve", "collateral"];

export const measureFields = form({
  participant: organisationCode({ pick: "participant" }),
  kind: valid.choice(imposed),
  amount: valid.money({ when: { field: "kind", is: KINDS_WITH_AMOUNT } }).optional(),
  comment: valid.longText({ label: t("理由", "Reason") }),
});

const inForceFor = (orgId: SQLWrapper | number, ...kinds: RiskMeasureKind[]): SQL | undefined =>
  and(sql`${riskMeasures.orgId} = ${orgId}`, anyOf(riskMeasures.kind, kinds), isNull(riskMeasures.endedAt));

/** Returns false for a firm that an earlier default has restricted already. */
export async function restrictForDefault({ tx, now }: DepositoryContext, orgId: number): Promise<boolean> {
  if ((await tx.$count(riskMeasures, inForceFor(orgId, "default"))) > 0) return false;
  await tx.insert(riskMeasures).values({ orgId, kind: "default", at: now });
  return true;
}

export async function endMeasures({ tx, now }: DepositoryContext, orgId: number, kind: RiskMeasureKind): Promise<void> {
  await tx.update(riskMeasures).set({ endedAt: now }).where(inForceFor(orgId, kind));
}

const measureLabel = (firm: Firm, kind: RiskMeasureKind): Text =>
  joinTexts([verbatim(codeAndName(firm)), riskMeasureKinds[kind]], " · ");

/** A new measure replaces the firm's last of that kind. */
export async function imposeMeasure(
  ctx: DepositoryContext,
  { participant, ...measure }: z.output<typeof measureFields>,
): Promise<void> {
  const { kind, amount, comment } = measure;
  const directory = await loadDirectory(ctx.tx);
  const firm = directory.require(participant, "participant", ["broker", "custodian"]);
  const orgId = firm.id;
  const needsAmount = KINDS_WITH_AMOUNT.includes(kind);
  const hasAmount = amount !== undefined;
  if (needsAmount !== hasAmount) {
    throw new Refusal(
      "REQUIRED",
      t(
        "最低备付金和担保须填写金额，其余措施不填。",
        "A minimum reserve or collateral has an amount, and the other measures have none.",
      ),
      { field: "amount" },
    );
  }
  const [replaced] = await ctx.tx.select().from(riskMeasures).where(inForceFor(orgId, kind));
  ctx.effect.about(measureLabel(firm, kind));
  if (amount === undefined) {
    ctx.effect.change(terms.inForce, yesOrNo(replaced !== undefined), yesOrNo(true));
  } else {
    ctx.effect.changes(describe(measureFields), replaced, { amount });
    ctx.effect.doubt(doubtOfMeasure(amount, replaced?.amount));
  }
  await endMeasures(ctx, orgId, kind);
  await ctx.tx.insert(riskMeasures).values({ ...measure, orgId, at: ctx.now });
  const name = riskMeasureKinds[kind];
  const figure = amount ? ` ${withSeparators(amount)}` : "";
  await notify(ctx, [
    {
      orgId,
      message: t(`${name.zh}${figure}：${comment}`, `${name.en}${figure}: ${comment}`),
      page: linkTo("risk", { tab: "measures" }),
    },
  ]);
}

export async function liftMeasure({ tx, now, effect }: DepositoryContext, { id }: { id: number }): Promise<void> {
  const [lifted] = await tx
    .update(riskMeasures)
    .set({ endedAt: now })
    .where(and(eq(riskMeasures.id, id), ne(riskMeasures.kind, "default"), isNull(riskMeasures.endedAt)))
    .returning();
  if (!lifted)
    throw new Refusal(
      "NOT_FOUND",
      t(
        "没有可解除的该项措施。违约限制须由参与人申请恢复。",
        "There is no such measure to lift. A defaulter applies to resume.",
      ),
    );
  const directory = await loadDirectory(tx);
  effect.about(measureLabel(directory.byId(lifted.orgId), lifted.kind));
  effect.change(terms.inForce, yesOrNo(true), yesOrNo(false));
  if (lifted.amount) effect.cash(terms.amount, lifted.amount);
  effect.fact(t("采取时间", "Imposed at"), lifted.at);
  if (lifted.comment) effect.fact(t("理由", "Reason"), lifted.comment);
}

/** A subquery for the amount of a firm's measure in force, or 0 if it has none. */
export const measureAmount = (orgId: SQLWrapper | number, kind: RiskMeasureKind): SQL<string> =>
  sql`(select coalesce(max(${riskMeasures.amount}), 0) from ${riskMeasures} where ${inForceFor(orgId, kind)})`;

/** A minimum reserve binds only a firm's own Shenzhen reserve, and not one that it keeps for a fund. */
export async function minimumReserveOf(tx: DepositoryTx, { orgId, kind, fundId }: Account): Promise<Units> {
  if (kind !== "sz_reserve" || fundId !== null) return 0n;
  const [measure] = await tx.select().from(riskMeasures).where(inForceFor(orgId, "minimum_reserve"));
  return toUnits(measure?.amount ?? "0");
}

export function belowMinimumReserve(floor: Units): Refusal {
  const shown = yuanText(floor);
  return new Refusal(
    "BELOW_MINIMUM_RESERVE",
    t(`出金后余额将低于最低备付金 ${shown} 元。`, `That would leave less than the minimum reserve of ${shown}.`),
    { field: "amount", article: etfGuide("5.1") },
  );
}

type Action = "buy" | "sell" | "creation" | "redemption" | "transfer";
const BARRED: Partial<Record<RiskMeasureKind, Action[]>> = {
  suspension: ["buy", "sell", "creation", "redemption"],
  default: ["buy", "creation", "transfer"],
};

/** Refuses an action that a measure in force bars for this participant. */
export type Restrictions = (participant: Pick<Firm, "id" | "name">, action: Action, field: string) => void;

type Bar = Pick<typeof riskMeasures.$inferSelect, "orgId" | "kind" | "at">;

function barsInForce(tx: DepositoryTx): Promise<Bar[]> {
  return tx
    .select({ orgId: riskMeasures.orgId, kind: riskMeasures.kind, at: riskMeasures.at })
    .from(riskMeasures)
    .where(and(anyOf(riskMeasures.kind, keysOf(BARRED)), isNull(riskMeasures.endedAt)));
}

export async function loadRestrictions(ctx: DayContext): Promise<Restrictions> {
  // A firm sees only its own measures, but its orders may be settled by another participant, whose measures bind them.
  const bars = await unsafeAsDepository(ctx, (depository) => barsInForce(depository.tx));
  return ({ id, name }, action, field) => {
    const bar = bars.find(({ orgId, kind, at }) => {
      // The exchange matched today's purchases before today's default arose, so that default cannot bar them.
      const isTooLate = kind === "default" && action === "buy" && dateOf(at) === ctx.today;
      return orgId === id && BARRED[kind]?.includes(action) && !isTooLate;
    });
    if (!bar) return;
    if (bar.kind === "default") {
      throw new Refusal(
        "PARTICIPANT_RESTRICTED",
        t(
          `${name} 因交收违约，在补足并获准恢复前不得买入、申购 ETF 或办理转托管。`,
          `${name} is in default. It buys and creates no ETF, and transfers no custody, until it has paid and applied to resume.`,
        ),
        { field, article: etfGuide("5.3") },
      );
    }
    throw new Refusal(
      "PARTICIPANT_RESTRICTED",
      t(`${name} 的 ETF 结算资格已被暂停。`, `${name} is suspended from ETF business.`),
      { field, article: etfGuide("5.1") },
    );
  };
}

export const measureList = defineList({
  title: t("风险管理措施", "Risk measures"),
  source: ({ actor }) => ({
    from: sql`${riskMeasures}`,
    where: isOperator(actor) ? undefined : eq(riskMeasures.orgId, actor.orgId),
    identity: [riskMeasures.id],
    order: [sql`${riskMeasures.id} desc`],
    dateColumn: "time",
    columns: {
      id: col.id(riskMeasures.id),
      time: col.moment(riskMeasures.at),
      participant: col.text(firmName(riskMeasures.orgId)),
      kind: col.choice(riskMeasures.kind, riskMeasureKinds, { filter: true }),
      amount: col.money(riskMeasures.amount),
      comment: col.text(riskMeasures.comment, { label: t("理由", "Reason") }),
      endedAt: col.moment(riskMeasures.endedAt),
    },
  }),
});
