import { and, eq, or, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import type { Tx } from "@/db/client";
import { accounts, tradingUnits } from "@/db/schema/register";
import { type Market, markets } from "@/lib/choices";
import { distinct, groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { joinTexts, t, verbatim } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { type IsoDate, inForce } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { requireFuture } from "@/server/platform/timetable/editing";
import { organisationCode, subAccount } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { codeAndName } from "@/server/register/shown/records";
import { kindsOf, pendingOn } from "@/server/settlement/commitments/pending";
import type { Account } from "./accounts";

const UNIT_LENGTH: Record<Market, number> = { SH: 5, SZ: 6 };

export const tradingUnitFields = form({
  market: valid.choice(markets),
  unit: subAccount({ hint: t("上海 5 位，深圳 6 位", "5 characters in Shanghai, 6 in Shenzhen") }),
  organisation: organisationCode({ pick: "participant" }),
  participant: organisationCode({
    pick: "participant",
    hint: t("不填则为所属机构本身", "The organisation itself, if left empty"),
  }).optional(),
  effectiveFrom: valid
    .date({
      hint: t(
        "新单元不填则为今日；变更须选择未来日期",
        "Today for a new unit, if left empty. A change needs a future date",
      ),
    })
    .optional(),
});

/** Business that is under way never stops the change, since each record keeps the participant that it began with. */
async function showPendingOnUnit(ctx: DepositoryContext, market: Market, code: string): Promise<void> {
  if (!ctx.effect.isWatched) return;
  const onUnit = await ctx.tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(and(eq(accounts.market, market), eq(accounts.subAccount, code)));
  const pending = await pendingOn(ctx, { accountIds: onUnit.map(({ id }) => id) });
  if (pending.length > 0) ctx.effect.aside(t("该单元尚未了结的业务", "Still pending on this unit"), kindsOf(pending));
}

/** Adds a unit, or gives it another participant from a later day. Orders already placed keep their participant. */
export async function setTradingUnit(ctx: DepositoryContext, input: z.output<typeof tradingUnitFields>): Promise<void> {
  const { market, unit: code, effectiveFrom = ctx.today } = input;
  if (code.length !== UNIT_LENGTH[market]) {
    const length = UNIT_LENGTH[market];
    throw new Refusal(
      "BAD_FORMAT",
      t(`${markets[market].zh}的单元为 ${length} 位。`, `A unit in ${markets[market].en} has ${length} characters.`),
      { field: "unit" },
    );
  }
  const directory = await loadDirectory(ctx.tx);
  const orgId = directory.require(input.organisation, "organisation", ["broker", "custodian"]).id;
  const participantOrgId = directory.require(input.participant ?? input.organisation, "participant", [
    "broker",
    "custodian",
  ]).id;

  const history = await ctx.tx
    .select()
    .from(tradingUnits)
    .where(and(eq(tradingUnits.market, market), eq(tradingUnits.code, code)));
  const [known] = history;
  if (known && known.orgId !== orgId) {
    const owner = directory.byId(known.orgId).name;
    throw new Refusal("DUPLICATE", t(`单元 ${code} 属于 ${owner}。`, `The unit ${code} belongs to ${owner}.`), {
      field: "unit",
    });
  }
  if (known) requireFuture(ctx, effectiveFrom, "effectiveFrom");

  const { effect } = ctx;
  const replaced = inForce(history, effectiveFrom);
  const nameOf = (id: number): string => codeAndName(directory.byId(id));
  effect.about(joinTexts([markets[market], verbatim(code)], " "));
  effect.concernedOrgId = orgId;
  effect.change(terms.participant, replaced && nameOf(replaced.participantOrgId), nameOf(participantOrgId));
  if (!input.effectiveFrom) effect.aside(terms.effectiveFrom, effectiveFrom);
  if (known) await showPendingOnUnit(ctx, market, code);
  effect.doubt(farAhead(ctx.today, effectiveFrom, terms.effectiveFrom, "effectiveFrom"));

  await ctx.tx
    .insert(tradingUnits)
    .values({ market, code, effectiveFrom, orgId, participantOrgId })
    .onConflictDoUpdate({
      target: [tradingUnits.market, tradingUnits.code, tradingUnits.effectiveFrom],
      set: { participantOrgId },
    });
  // Accounts opened before the firm had a unit belong to its first.
  const withoutUnit = and(eq(accounts.orgId, orgId), eq(accounts.market, market), eq(accounts.subAccount, ""));
  const joining = effect.isWatched ? await ctx.tx.$count(accounts, withoutUnit) : 0;
  if (joining > 0) effect.aside(t("归入该单元的现有账户数", "Existing accounts that join it"), String(joining));
  await ctx.tx.update(accounts).set({ subAccount: code, unitJoinedAt: ctx.now }).where(withoutUnit);
}

/** An account's unit as it was at a moment, for a file that must not change when the account joins its first unit. */
export const unitAsOf = (moment: Moment): SQL =>
  sql`case when ${accounts.unitJoinedAt} > ${moment} then '' else ${accounts.subAccount} end`;

export type TradingUnits = {
  codesOf: (orgId: number, market: Market) => string[];
  /** Who settles an account's cash on a day: its unit's participant, or else its keeper. */
  participantOf: (account: Account, date: IsoDate) => number;
};

export async function loadTradingUnits(tx: Tx): Promise<TradingUnits> {
  const rows = await tx.select().from(tradingUnits);
  const byUnit = groupBy(rows, ({ market, code }) => market + code);
  const byOwner = groupBy(rows, ({ market, orgId }) => market + orgId);
  return {
    codesOf: (orgId, market) => distinct(byOwner.get(market + orgId)?.map(({ code }) => code) ?? []),
    participantOf: ({ market, subAccount: unit, orgId }, date) =>
      inForce(byUnit.get(`${market}${unit}`) ?? [], date)?.participantOrgId ?? orgId,
  };
}

export const tradingUnitList = defineList({
  title: t("交易单元", "Trading units"),
  source: ({ actor }) => ({
    from: sql`${tradingUnits}`,
    where: isOperator(actor)
      ? undefined
      : or(eq(tradingUnits.orgId, actor.orgId), eq(tradingUnits.participantOrgId, actor.orgId)),
    identity: [tradingUnits.market, tradingUnits.code, tradingUnits.effectiveFrom],
    order: [tradingUnits.market, tradingUnits.code, tradingUnits.effectiveFrom],
    columns: {
      market: col.choice(tradingUnits.market, markets, { filter: true }),
      unit: col.code(tradingUnits.code),
      organisation: col.code(firmCode(tradingUnits.orgId)),
      organisationName: col.text(firmName(tradingUnits.orgId)),
      participant: col.text(firmName(tradingUnits.participantOrgId)),
      effectiveFrom: col.date(tradingUnits.effectiveFrom),
      participantCode: col.code(firmCode(tradingUnits.participantOrgId), { hidden: true }),
    },
  }),
});
