import { and, inArray, type SQL, sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { present } from "@/lib/refusal";
import type { PickSource } from "@/lib/rulebooks";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import type { PickQuery } from "@/server/platform/lists/offers";
import { containing } from "@/server/platform/lists/query";
import { picks } from "@/server/rulebooks";

export type Option = { code: string; name: string };

const OPTIONS_OFFERED = 30;

const queryOf = (pick: PickSource, actor: Actor): PickQuery => present(picks[pick], `a query for ${pick}`)(actor);

async function selectOptions(
  tx: Tx,
  { from, code, name, where }: PickQuery,
  wanted: SQL,
  most: number,
): Promise<Option[]> {
  const rows = await tx.execute<Option>(sql`
    select ${code} as code, string_agg(distinct ${name}, ' / ') as name
    from ${from}
    where ${and(wanted, where)}
    group by 1
    order by 1
    limit ${most}`);
  return [...rows];
}

/** The codes that a form offers, each with its name. */
export function findOptions({ tx, actor }: ActorContext, pick: PickSource, search = ""): Promise<Option[]> {
  const source = queryOf(pick, actor);
  const matching = sql`(${source.code} ilike ${containing(search)} or ${source.name} ilike ${containing(search)})`;
  return selectOptions(tx, source, matching, OPTIONS_OFFERED);
}

/** Those of these codes that the actor may know, each with its name. */
export function findNames({ tx, actor }: ActorContext, pick: PickSource, codes: string[]): Promise<Option[]> {
  const source = queryOf(pick, actor);
  return selectOptions(tx, source, inArray(sql`${source.code}`, codes), codes.length);
}
