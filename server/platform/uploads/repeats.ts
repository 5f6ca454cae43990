import { isDeepStrictEqual } from "node:util";
import { and, not, type SQL } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { Refusal, type RefusalCode } from "@/lib/refusal";
import { joinTexts, type Reply, type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { RowsRefused } from "@/server/platform/validation/batch";
import type { SentFile } from "./sent-files";

// What it means when a firm uploads the same rows again. Each kind of upload chooses one of three rules.

/** For rows that set a state, such as a price, which something else may since have set otherwise. */
export type StateRule<Row> = {
  /** Reads, in a fixed order, what these rows set. It leaves out when that was done. */
  readState(ctx: ActorContext, rows: Row[]): Promise<unknown>;
};

/** For rows that book something and have no key of their own, such as orders without references. */
export type StandingRule<R extends Reply = Reply> = {
  /** Names the records that a file booked. They are stored, and come back as `earlier.booked`. */
  bookedBy?(reply: R): string[];
  /** How many of the records that the earlier file booked have not been undone, and have not failed. */
  countStanding(ctx: ActorContext, earlier: SentFile): Promise<number>;
  /** How to book the same again on purpose. It may name only columns that this kind has. */
  advice: Text;
};

/**
 * - A `StateRule`: the file is refused if it would change nothing.
 * - `keyed`: each row has a key, such as a trade number, and the verb itself refuses a row whose record still stands.
 * - A `StandingRule`: the file is refused for as long as anything that it booked still stands.
 */
export type RepeatRule<Row, R extends Reply> = "keyed" | StateRule<Row> | StandingRule<R>;

const isStandingRule = <Row, R extends Reply>(rule: RepeatRule<Row, R>): rule is StandingRule<R> =>
  typeof rule === "object" && "countStanding" in rule;

/** What is stored with a file, for its kind's rule to judge a repeat by. */
export const bookedBy = <Row, R extends Reply>(rule: RepeatRule<Row, R>, reply: R): string[] | undefined =>
  isStandingRule(rule) ? rule.bookedBy?.(reply) : undefined;

export const GIVE_NEW_REFERENCES = t(
  "若确是新的业务，请为各行填写新的编号，或在页面上逐笔录入。",
  "If they really are new, give them new references, or enter them on the page.",
);

/** The rule for numbered orders. `isVoid` selects those that came to nothing, such as cancelled ones. */
export function whileOrdersStand(
  table: PgTable & { orderNo: PgColumn },
  isVoid: SQL,
): StandingRule<Reply & { orderNos: string[] }> {
  return {
    bookedBy: ({ orderNos }) => orderNos,
    countStanding: ({ tx }, { booked }) => tx.$count(table, and(anyOf(table.orderNo, booked), not(isVoid))),
    advice: GIVE_NEW_REFERENCES,
  };
}

export function alreadySent({ at }: SentFile, ...explanation: Text[]): Refusal {
  const fact = t(`内容相同的文件已于 ${at} 提交并入账。`, `A file with these same rows was booked at ${at}.`);
  return new Refusal("FILE_ALREADY_SENT", joinTexts([fact, ...explanation], " "));
}

async function requireNoneStanding(ctx: ActorContext, rule: StandingRule, earlier: SentFile): Promise<void> {
  const standing = await rule.countStanding(ctx, earlier);
  if (standing === 0) return;
  if (standing >= earlier.rows) throw alreadySent(earlier, rule.advice);
  throw alreadySent(
    earlier,
    t(
      `其 ${earlier.rows} 行中仍有 ${standing} 行有效，再次提交会重复入账。请只提交已撤销或已失败的行。`,
      `Still standing, and so not to be booked again: ${standing} of its ${earlier.rows} rows. Send only the rows that were undone or failed.`,
    ),
  );
}

const KEY_TAKEN: string[] = ["DUPLICATE", "ALREADY_IMPORTED"] satisfies RefusalCode[];

function isEveryKeyTaken(error: unknown, { rows }: SentFile): boolean {
  if (!(error instanceof RowsRefused)) return false;
  return error.problems.filter(({ code }) => KEY_TAKEN.includes(code)).length === rows;
}

/** One refusal of the file says more than one for each row. Where only some rows stand, those are named. */
async function bookUnlessKeysTaken<R>(earlier: SentFile, book: () => Promise<R>): Promise<R> {
  try {
    return await book();
  } catch (error) {
    if (!isEveryKeyTaken(error, earlier)) throw error;
    throw alreadySent(earlier, t("其各行均仍有效，无需再次提交。", "All of them still stand."));
  }
}

async function bookIfChanging<R>(earlier: SentFile, read: () => Promise<unknown>, book: () => Promise<R>): Promise<R> {
  const before = await read();
  const reply = await book();
  if (!isDeepStrictEqual(before, await read())) return reply;
  throw alreadySent(earlier, t("其设置仍然有效，再次提交不会有任何改变。", "What it set is still in force."));
}

/** Books rows that the firm has sent before, if their kind's rule allows it. */
export async function bookAgain<Row, R extends Reply>(
  ctx: ActorContext,
  rule: RepeatRule<Row, R>,
  { earlier, rows }: { earlier: SentFile; rows: Row[] },
  book: () => Promise<R>,
): Promise<R> {
  ctx.effect.aside(t("相同内容上次提交于", "The same rows were last sent"), earlier.at);
  if (rule === "keyed") return bookUnlessKeysTaken(earlier, book);
  if (!isStandingRule(rule)) return bookIfChanging(earlier, () => rule.readState(ctx, rows), book);
  await requireNoneStanding(ctx, rule, earlier);
  return book();
}
