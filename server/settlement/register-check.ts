import { type SQL, sql } from "drizzle-orm";
import type { Text } from "@/lib/text";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";

type Register = {
  key: string;
  statement: Text;
  /** A query for `(id, code)`: the securities that the register covers. */
  securities: SQL;
  /** A query for `(code, shares)`: the rows that the register shows now. */
  register: SQL;
};

/** A check for a rulebook's manifest. Every share leaves the issue account, whose balance is therefore minus the issue. */
export function registerAddsUp({ key, statement, securities, register }: Register): {
  key: string;
  statement: Text;
  breaches: () => SQL;
} {
  const breaches = (): SQL => sql`
    select code, coalesce(listed.shares, 0)::text as registered, coalesce(-issue.balance, 0)::text as issued
    from (${securities}) as security (id, code)
      left join (
        select code, sum(shares) as shares from (${register}) as holder (code, shares) group by code
      ) as listed using (code)
      left join balances as issue on issue.account_id = ${ISSUE_ACCOUNT} and issue.asset_id = security.id
    where coalesce(listed.shares, 0) <> coalesce(-issue.balance, 0)`;
  return { key, statement, breaches };
}
