import { and, eq, lt, ne, type SQL, sql } from "drizzle-orm";
import { etfHolders, etfMovements, etfs } from "@/db/schema/etf";
import { t } from "@/lib/text";
import { addCalendarDays, earlierOf, type IsoDate } from "@/server/engine/dates";
import { col, defineList } from "@/server/platform/lists/definition";
import { registerAddsUp } from "@/server/settlement/register-check";
import { etfsOf } from "./funds";

// An ETF's register has every account that holds its shares, the depository's own included. Shares that are withheld from
// a defaulter are in the liquidation account. Shares that a seller has failed to deliver, and that their buyer has had
// all the same, are a negative row of the clearing account.

const holdingsNow = (whichFunds: SQL | undefined): SQL => sql`
  select ${etfs.code}, ${etfHolders.accountId}, ${etfHolders.account}, ${etfHolders.subAccount},
    ${etfHolders.holderName}, ${etfHolders.quantity}
  from ${etfHolders} join ${etfs} on ${eq(etfs.id, etfHolders.etfId)}
  where ${and(whichFunds, ne(etfHolders.quantity, "0"))}`;

const holdingsAtEndOf = (date: IsoDate, whichFunds: SQL | undefined): SQL => sql`
  select ${etfs.code}, ${etfMovements.accountId}, ${etfMovements.account},
    case when ${etfMovements.unitJoinedAt} >= ${addCalendarDays(date, 1)} then '' else ${etfMovements.subAccount} end,
    ${etfMovements.holderName}, sum(${etfMovements.change})
  from ${etfMovements} join ${etfs} on ${eq(etfs.id, etfMovements.etfId)}
  where ${and(whichFunds, lt(etfMovements.at, addCalendarDays(date, 1)))}
  group by 1, 2, 3, 4, 5
  having sum(${etfMovements.change}) <> 0`;

const named = (holdings: SQL): SQL =>
  sql`(${holdings}) as holding (fund, account_id, account, sub_account, holder_name, shares)`;

export const etfHolderList = defineList({
  title: t("ETF 持有人名册", "ETF holder register"),
  source: ({ actor, today }, role, { to }) => {
    const date = earlierOf(to ?? today, today);
    const whichFunds = etfsOf(actor, role);
    return {
      from: named(date === today ? holdingsNow(whichFunds) : holdingsAtEndOf(date, whichFunds)),
      where: undefined,
      identity: [sql`holding.fund`, sql`holding.account_id`],
      order: [sql`holding.fund`, sql`holding.shares desc`, sql`holding.account_id`],
      dateColumn: "date",
      columns: {
        fund: col.code(sql`holding.fund`),
        account: col.code(sql`holding.account`),
        holderName: col.text(sql`holding.holder_name`),
        subAccount: col.code(sql`holding.sub_account`),
        shares: col.shares(sql`holding.shares`, { total: true }),
        date: col.date(sql`${date}::date`, { hidden: true }),
      },
    };
  },
});

export const etfRegistersAddUp = registerAddsUp({
  key: "etf_registers_add_up",
  statement: t("每只 ETF 的持有人名册合计等于其发行份额", "Each ETF's holder register adds up to its issue"),
  securities: sql`select ${etfs.id}, ${etfs.code} from ${etfs}`,
  register: sql`select holding.fund, holding.shares from ${named(holdingsNow(undefined))}`,
});
