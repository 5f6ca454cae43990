import type { z } from "zod";
import type { Reply, Text } from "@/lib/text";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { singly } from "@/server/platform/validation/batch";
import type { FormSchema } from "@/server/platform/validation/schema";
import type { RepeatRule } from "./repeats";
import { showRows } from "./shown-rows";

/** A kind of file, and what each of its rows holds. */
export type RowKind<S extends FormSchema = FormSchema> = { key: string; title: Text; row: S };

/**
 * A business verb that takes rows. `intakeRoutes` offers it three ways, which therefore cannot differ:
 * `enter` for one row from a form, `submit` for many from a program, and `upload` for a file.
 */
export type Intake<S extends FormSchema = FormSchema, R extends Reply = Reply, Context = ActorContext> = RowKind<S> & {
  apply: (ctx: Context, rows: z.output<S>[]) => Promise<R>;
  /** What it means when a firm uploads the same rows again. */
  repeats: RepeatRule<z.output<S>, R>;
};

/** One that only the operator has, and that needs its privilege. */
export type OperatorIntake<S extends FormSchema, R extends Reply = Reply> = Intake<S, R, PrivilegedActorContext>;

/** Runs a verb for rows that are numbered otherwise than from 1: by their lines in a file, or not at all. */
export async function applyRenumbered<S extends FormSchema, R extends Reply, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, R, Context>,
  rows: z.output<S>[],
  renumber: (row: number) => number | undefined,
): Promise<R> {
  const part = ctx.effect.part();
  try {
    return await intake.apply({ ...ctx, effect: part }, rows);
  } finally {
    // Also when some rows are refused, so that one preview lists both the problems and the doubts.
    ctx.effect.absorb(part, renumber);
  }
}

/** One row, from a form. */
export const enterRow = <S extends FormSchema, R extends Reply, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, R, Context>,
  row: z.output<S>,
): Promise<R> => singly(applyRenumbered(ctx, intake, [row], () => undefined));

/** Many rows, from a program. */
export function submitRows<S extends FormSchema, R extends Reply, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, R, Context>,
  rows: z.output<S>[],
): Promise<R> {
  showRows(ctx.effect, intake, rows);
  return intake.apply(ctx, rows);
}
