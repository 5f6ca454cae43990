import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { accounts } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import { type Text, t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import { exceptionsAfter, lastExceptionId } from "@/server/platform/timetable/exceptions";
import { organisationCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { loadPositions } from "@/server/settlement/positions";
import { supposeCashGone } from "@/server/settlement/rehearsed-cash";
import { type CashEvent, cashEventsOf, lastAttempts } from "./cash-watch";
import { lastDayOf, type RanStep, type Rehearse, withRehearsals } from "./rehearsal";

const EXCEPTIONS_LISTED = 100;

export const rehearsalFields = form({
  failingFirm: organisationCode({
    pick: "organisation",
    hint: t("其资金账户的余额按零计", "Its cash accounts are taken to be empty"),
  }).optional(),
  days: valid.integer({ min: 0, max: 5, label: t("演练至 T+", "Up to T+") }).default(0),
});

type Ending = { closing: string; failures: number };

export type DayRehearsal = {
  through: IsoDate;
  steps: { at: Moment; label: Text; processed: number; failed: number }[];
  /** Each cash account that an instruction touches. `otherwise` is how it ends if the failing firm does not fail. */
  accounts: (Ending & { account: string; firm: string; balance: string; otherwise: Ending; isKnockOn: boolean })[];
  exceptions: Text[];
};

type BalanceOf = (accountId: number) => Units;

type Run = { steps: RanStep[]; events: Map<number, CashEvent[]>; closing: BalanceOf; raised: Text[] };

type Scenario = { through: IsoDate; cashAccountIds: Set<number>; failingOrgId?: number };

async function cashBalances({ tx }: PrivilegedActorContext, accountIds: Set<number>): Promise<BalanceOf> {
  const keys = [...accountIds].map((accountId) => ({ accountId, assetId: CASH }));
  const positions = await loadPositions(tx, keys);
  return (accountId) => positions.get(positionId({ accountId, assetId: CASH }))?.balance ?? 0n;
}

function play(
  ctx: PrivilegedActorContext,
  once: Rehearse,
  { through, cashAccountIds, failingOrgId }: Scenario,
): Promise<Run> {
  const { tx } = ctx;
  return once(async (runThrough) => {
    const lastBefore = await lastExceptionId(tx);
    if (failingOrgId) await supposeCashGone(tx, and(isCashAccount, eq(accounts.orgId, failingOrgId)));
    const events: CashEvent[][] = [];
    const steps = await runThrough(through, {
      watch: (book, at) => events.push(cashEventsOf(book, at, (id) => cashAccountIds.has(id))),
    });
    const raised = await exceptionsAfter(tx, { id: lastBefore, limit: EXCEPTIONS_LISTED });
    const closing = await cashBalances(ctx, cashAccountIds);
    return { steps, events: groupBy(lastAttempts(events.flat()), ({ accountId }) => accountId), closing, raised };
  });
}

export async function rehearseDay(
  ctx: PrivilegedActorContext,
  { failingFirm, days }: z.output<typeof rehearsalFields>,
): Promise<DayRehearsal> {
  const { tx } = ctx;
  const directory = await loadDirectory(tx);
  const cashAccounts = await selectAccounts(tx, isCashAccount);
  const through = lastDayOf(ctx, days);
  const failingOrgId = failingFirm ? directory.require(failingFirm, "failingFirm").id : undefined;
  const cashAccountIds = new Set(cashAccounts.map(({ id }) => id));
  const opening = await cashBalances(ctx, cashAccountIds);

  const { usual, supposed } = await withRehearsals(ctx, async (once) => {
    const asThingsStand = await play(ctx, once, { through, cashAccountIds });
    if (!failingOrgId) return { usual: asThingsStand, supposed: asThingsStand };
    const withFailure = await play(ctx, once, { through, cashAccountIds, failingOrgId });
    return { usual: asThingsStand, supposed: withFailure };
  });

  const endingOf = ({ events, closing }: Run, id: number): Ending => ({
    closing: fromUnits(closing(id)),
    failures: events.get(id)?.filter(({ outcome }) => outcome !== "settled").length ?? 0,
  });
  const touched = cashAccounts
    .filter(({ id }) => usual.events.has(id) || supposed.events.has(id))
    .sort((left, right) => left.id - right.id);
  return {
    through,
    steps: supposed.steps
      .filter(({ processed, failed }) => processed + failed > 0)
      .map(({ dueAt, step, processed, failed }) => ({ at: dueAt, label: step.label, processed, failed })),
    accounts: touched.map(({ id, number, orgId }) => {
      const ending = endingOf(supposed, id);
      const otherwise = endingOf(usual, id);
      const isKnockOn =
        orgId !== failingOrgId && (ending.closing !== otherwise.closing || ending.failures !== otherwise.failures);
      return {
        account: number,
        firm: directory.byId(orgId).name,
        balance: fromUnits(opening(id)),
        ...ending,
        otherwise,
        isKnockOn,
      };
    }),
    exceptions: supposed.raised,
  };
}
