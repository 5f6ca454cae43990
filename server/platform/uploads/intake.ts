import type { z } from "zod";
import type { Reply, Text } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { singly } from "@/server/platform/validation/batch";
import type { FormSchema } from "@/server/platform/validation/schema";
import { showRows } from "./shown-rows";

/** A kind of file, and what each of its rows holds. */
export type RowKind<S extends FormSchema = FormSchema> = { key: string; title: Text; row: S };

/**
 * A business verb that takes rows. `intakeRoutes` offers it three ways, which therefore cannot differ:
 * `enter` for one row from a form, `submit` for many from a program, and `upload` for a file.
 */
export type Intake<S extends FormSchema = FormSchema, R extends Reply = Reply> = RowKind<S> & {
  apply(ctx: ActorContext, rows: z.output<S>[]): Promise<R>;
};

/** Runs a verb for rows that are numbered otherwise than from 1: by their lines in a file, or not at all. */
export async function applyRenumbered<S extends FormSchema, R extends Reply>(
  ctx: ActorContext,
  kind: Intake<S, R>,
  rows: z.output<S>[],
  renumber: (row: number) => number | undefined,
): Promise<R> {
  const part = ctx.effect.part();
  try {
    return await kind.apply({ ...ctx, effect: part }, rows);
  } finally {
    // Also when some rows are refused, so that one preview lists both the problems and the doubts.
    ctx.effect.absorb(part, renumber);
  }
}

/** One row, from a form. */
export const enterRow = <S extends FormSchema, R extends Reply>(
  ctx: ActorContext,
  kind: Intake<S, R>,
  row: z.output<S>,
): Promise<R> => singly(applyRenumbered(ctx, kind, [row], () => undefined));

/** Many rows, from a program. */
export function submitRows<S extends FormSchema, R extends Reply>(
  ctx: ActorContext,
  kind: Intake<S, R>,
  rows: z.output<S>[],
): Promise<R> {
  showRows(ctx.effect, kind, rows);
  return kind.apply(ctx, rows);
}
