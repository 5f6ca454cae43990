import { and, eq, gt, max, sql } from "drizzle-orm";
import type { z } from "zod";
import { accounts } from "@/db/schema/register";
import { exceptions } from "@/db/schema/timetable";
import { groupBy } from "@/lib/collections";
import { type Text, t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import { organisationCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { loadPositions } from "@/server/settlement/positions";
import { type CashEvent, cashEventsOf, lastAttempts } from "./cash-watch";
import { lastDayOf, type RanStep, withRehearsals } from "./rehearsal";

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
  /** Each that anything touches. `otherwise` is how it ends if the firm does not fail. */
  accounts: (Ending & { account: string; firm: string; balance: string; otherwise: Ending; isKnockOn: boolean })[];
  exceptions: Text[];
};

type Run = { steps: RanStep[]; events: Map<number, CashEvent[]>; closing: (id: number) => Units; raised: Text[] };

export async function rehearseDay(
  ctx: PrivilegedActorContext,
  { failingFirm, days }: z.output<typeof rehearsalFields>,
): Promise<DayRehearsal> {
  const { tx } = ctx;
  const directory = await loadDirectory(tx);
  const cashAccounts = await selectAccounts(tx, isCashAccount);
  const through = lastDayOf(ctx, days);
  const failing = failingFirm ? directory.require(failingFirm, "failingFirm").id : undefined;
  const watched = new Set(cashAccounts.map(({ id }) => id));
  const [{ lastException } = { lastException: 0 }] = await tx
    .select({ lastException: max(exceptions.id) })
    .from(exceptions);

  async function balances(): Promise<(id: number) => Units> {
    const positions = await loadPositions(
      tx,
      [...watched].map((accountId) => ({ accountId, assetId: CASH })),
    );
    return (accountId) => positions.get(positionId({ accountId, assetId: CASH }))?.balance ?? 0n;
  }
  const opening = await balances();

  const [usual, supposed] = await withRehearsals(ctx, async (once) => {
    const play = (emptied?: number): Promise<Run> =>
      once(async (runThrough) => {
        if (emptied)
          await tx.execute(sql`update balances set balance = 0 where asset_id = ${CASH} and balance > 0
            and account_id in (select id from ${accounts} where ${and(isCashAccount, eq(accounts.orgId, emptied))})`);
        const events: CashEvent[][] = [];
        const steps = await runThrough(through, {
          watch: (book, at) => events.push(cashEventsOf(book, at, (id) => watched.has(id))),
        });
        const raised = await tx
          .select()
          .from(exceptions)
          .where(gt(exceptions.id, lastException ?? 0))
          .orderBy(exceptions.id)
          .limit(EXCEPTIONS_LISTED);
        return {
          steps,
          events: groupBy(lastAttempts(events.flat()), ({ accountId }) => accountId),
          closing: await balances(),
          raised: raised.map(({ message }) => message),
        };
      });
    const first = await play();
    return [first, failing ? await play(failing) : first] as const;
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
        orgId !== failing && (ending.closing !== otherwise.closing || ending.failures !== otherwise.failures);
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
