import { and } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts, securities } from "@/db/schema/register";
import { groupBy, ownValue } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { entryKinds } from "@/lib/rulebooks";
import { joinTexts, type Text, t, verbatim } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import { formatShares, fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { type UnbookedMovement, unbookedMovements, unbookedStates } from "@/server/settlement/unbooked";

const CAUSES_LISTED = 5;

/** A firm's own figure beside the register's, for one account number and security. For cash, `security` is "". */
export type Line = { account: string; security: string; own: Units; register: Units };

/** `isExplained` says that movements were found which add up to exactly the difference. */
export type ExplainedLine = Line & { isExplained: boolean; causes: Text[] };

export const figureOn = ({ security }: Line, figure: Units): string =>
  security ? formatShares(figure) : fromUnits(figure);

type LocatedLine = { line: Line; hasAccount: boolean; positions: PositionKey[] };

/**
 * The positions that each line stands for. They are built from the accounts and the securities, and not read from the
 * balances, because a purchase that is pending or has failed may be of a security that the account has never held.
 */
async function locate({ tx, actor }: ActorContext, lines: Line[]): Promise<LocatedLine[]> {
  const numbers = lines.map(({ account }) => account);
  const ownAccounts = await tx
    .select({ id: accounts.id, number: accounts.number })
    .from(accounts)
    .where(and(accountsVisibleTo(actor), anyOf(accounts.number, numbers)));
  const allSecurities = await tx.select({ id: securities.id, code: securities.code }).from(securities);
  const accountsByNumber = groupBy(ownAccounts, ({ number }) => number);
  const securitiesByCode = groupBy(allSecurities, ({ code }) => code);

  function assetIdsOf({ security }: Line): number[] {
    if (!security) return [CASH];
    return securitiesByCode.get(security)?.map(({ id }) => id) ?? [];
  }
  return lines.map((line) => {
    const accountIds = accountsByNumber.get(line.account)?.map(({ id }) => id) ?? [];
    const positions = accountIds.flatMap((accountId) => assetIdsOf(line).map((assetId) => ({ accountId, assetId })));
    return { line, hasAccount: accountIds.length > 0, positions };
  });
}

/** Movements that add up to the difference. It tries each alone, then all those of one state, then all of them. */
function addingUpTo(difference: Units, movements: UnbookedMovement[]): UnbookedMovement[] | undefined {
  const alone = movements.map((movement) => [movement]);
  const ofOneState = groupBy(movements, ({ state }) => state).values();
  const candidates = [...alone, ...ofOneState, movements];
  return candidates.find((candidate) => sumUnits(candidate.map(({ amount }) => toUnits(amount))) === difference);
}

function describeMovement(line: Line, { state, kind, reference, amount, date }: UnbookedMovement): Text {
  const name = (kind && ownValue(entryKinds, kind)) || t("已受理的申请", "Accepted order");
  const figure = withSeparators(figureOn(line, toUnits(amount)));
  const parts = [name, verbatim(`${reference}: ${figure},`), unbookedStates[state]];
  if (date) parts.push(verbatim(date));
  return joinTexts(parts, " ");
}

/** Gives each line the movements that make up its difference, or failing that any that it has. */
export async function explainDifferences(ctx: ActorContext, date: IsoDate, lines: Line[]): Promise<ExplainedLine[]> {
  const located = await locate(ctx, lines);
  const ownPositions = located.flatMap(({ positions }) => positions);
  // A firm may not read instructions, which have other firms' legs too.
  const unbooked = await unsafeAsDepository(ctx, (depository) => unbookedMovements(depository, date, ownPositions));
  const byPosition = groupBy(unbooked, positionId);

  return located.map(({ line, hasAccount, positions }) => {
    const movements = positions.flatMap((position) => byPosition.get(positionId(position)) ?? []);
    const exact = addingUpTo(line.own - line.register, movements);
    const causes = (exact ?? movements).slice(0, CAUSES_LISTED).map((movement) => describeMovement(line, movement));
    if (!hasAccount) causes.push(t("贵机构名下没有该账户", "Your firm has no such account"));
    else if (positions.length === 0) causes.push(t("没有该证券代码", "No security has that code"));
    return { ...line, isExplained: exact !== undefined, causes };
  });
}
