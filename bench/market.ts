import { randomUUID } from "node:crypto";
import { sql } from "drizzle-orm";
import { copyRows } from "@/db/bulk";
import { type Db, depositoryTransaction } from "@/db/client";
import { accounts } from "@/db/schema/register";
import { present } from "@/lib/refusal";
import { callProcedure } from "@/server/api/call";
import type { RequestContext } from "@/server/api/trpc";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { actorByLogin } from "@/server/platform/access/actors";
import { DEMO_PASSWORD } from "@/server/platform/access/installation";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";

const PARTICIPANTS = 100;
/** Accounts fall into groups, and the accounts of a group hold the same stocks and the same fund. */
export const GROUPS = 50;
export const STOCKS_HELD = 4;
const FUNDS = 10;
const LOTS = 3;
const LOT_SHARES = 4_000;
export const OPENING_CASH = 9_000_000_000_000n;
export const FAILING = 0.02;
const SET_UP_AT = "2026-10-09 18:00";
export const FIRST_DAY = "2026-10-12";
export const FIRST_ACCOUNT_ID = 10_000;

/** A seeded generator of numbers from 0 to 1, by the mulberry32 algorithm. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Picks one of `count` by the square of a random number, so that the first few are busiest: the first of 100 gets a tenth. */
export const skewed = (random: number, count: number): number => Math.floor(random ** 2 * count);

export type Firm = { id: number; login: string; cash: Record<"block" | "exchange" | "fund", number> };

export type BenchMarket = {
  db: Db;
  accounts: number;
  firms: Firm[];
  /** For each account, the index of its keeper in `firms`. */
  keepers: Uint8Array;
  stockIds: number[];
  funds: { id: number; code: string }[];
  managerOrgId: number;
  /** What the benchmark's own arithmetic says each account holds: its stocks, then its fund. */
  holdings: Int32Array;
  random: () => number;
};

const FIRST_ACCOUNT_NUMBER = 100_000_000;
const FIRST_STOCK_CODE = 600_000;
const FIRST_FUND_CODE = 501_000;

export const accountNumber = (account: number): string => `A${FIRST_ACCOUNT_NUMBER + account}`;
/** Where `holdings` has an account's stock with this index. The index `STOCKS_HELD` is its fund. */
export const slotOf = (account: number, held: number): number => account * (STOCKS_HELD + 1) + held;
export const stockOf = (account: number, held: number): number => (account % GROUPS) * STOCKS_HELD + held;
export const fundOf = (account: number): number => account % FUNDS;

export const query = <Row extends Record<string, unknown>>(db: Db, text: string): Promise<Row[]> =>
  depositoryTransaction(db, "write", async (tx) => [...(await tx.execute(sql.raw(text)))] as Row[]);

export async function contextOf(db: Db, login: string): Promise<RequestContext> {
  return { db, userId: (await depositoryTransaction(db, "read", (tx) => actorByLogin(tx, login)))?.userId };
}

export const command = async (db: Db, login: string, path: string, input: Record<string, unknown>): Promise<unknown> =>
  callProcedure(await contextOf(db, login), path, { requestId: randomUUID(), ...input });

const code = (firm: number): string => `P${firm}`;
const each = <T>(count: number, item: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => item(index));

async function setUpFirms(db: Db): Promise<void> {
  const operator = (call: string, input: Record<string, unknown>): object => ({
    as: "operator",
    call: `operator.${call}`,
    input,
  });
  const steps = [
    ...each(PARTICIPANTS, (firm) => [
      operator("organisations.create", { code: code(firm), name: `示例证券${firm}`, roles: ["broker"] }),
      ...["non_guaranteed", "securities_settlement", "sh_reserve", "fund_reserve"].map((kind) =>
        operator("organisations.openAccount", { organisation: code(firm), kind }),
      ),
      operator("fundParticipants.set", { organisation: code(firm), exchanges: ["SH"], cashMode: "net" }),
    ]).flat(),
    operator("organisations.create", { code: "M", name: "示例基金管理", roles: ["manager"] }),
    operator("organisations.addUser", {
      organisation: "M",
      login: "m",
      name: "m",
      level: "administrator",
      password: DEMO_PASSWORD,
    }),
    operator("fundParticipants.set", { organisation: "M", agreementSignedOn: "2020-01-06" }),
    operator("securities.submit", {
      rows: each(GROUPS * STOCKS_HELD, (stock) => ({
        market: "SH",
        code: String(FIRST_STOCK_CODE + stock),
        name: `示例${stock}`,
        product: "stock",
      })),
    }),
    ...each(FUNDS, (fund) => {
      const data = {
        market: "SH",
        code: String(FIRST_FUND_CODE + fund),
        name: "示例基金",
        shortName: "示例",
        listed: true,
        purchaseFees: [{ fromAmount: "0", rate: "0.012" }],
        redemptionFees: [
          { fromDays: 0, rate: "0.015" },
          { fromDays: 7, rate: "0.005" },
        ],
        distributors: each(PARTICIPANTS, (firm) => ({ distributor: code(firm), channel: "on_exchange" })),
      };
      return [
        { as: "m", call: "common.applications.submit", id: "fund", input: { form: "lof.setup", data } },
        operator("applications.approve", { id: { $ref: "fund.result.id" } }),
      ];
    }).flat(),
    operator("openingCash.submit", {
      rows: [
        ...each(PARTICIPANTS, (firm) => ["SHNG", "SHA", "OF"].map((prefix) => `${prefix}-${code(firm)}`)).flat(),
        ...each(FUNDS, (fund) => `FUND-${FIRST_FUND_CODE + fund}`),
      ].map((account) => ({ account, amount: String(OPENING_CASH / 100n) })),
    }),
  ];
  await runScenario(db, parseScenario({ start: SET_UP_AT, steps }), ".");
  await query(
    db,
    "insert into users (org_id, login, name, level) select id, lower(code), code, 'administrator' from organisations where code like 'P%'",
  );
}

/** Straight into the tables, as the register import would leave them. Setting up is not what is measured. */
async function seedRegister({ db, accounts: count, firms, keepers, stockIds, funds }: BenchMarket): Promise<void> {
  await depositoryTransaction(db, "write", (tx) =>
    copyRows(
      tx,
      accounts,
      each(count, (account) => ({
        id: FIRST_ACCOUNT_ID + account,
        kind: "securities" as const,
        market: "SH" as const,
        number: accountNumber(account),
        name: `示例客户${account}`,
        idNumber: `DEMO-${account}`,
        orgId: firms[keepers[account] ?? 0]?.id,
      })),
    ),
  );
  const shares = LOTS * LOT_SHARES;
  await query(
    db,
    `
    select setval('accounts_id_seq', ${FIRST_ACCOUNT_ID + count});
    create temporary table held on commit drop as
      select ${FIRST_ACCOUNT_ID} + account as account_id,
        case when holding = ${STOCKS_HELD} then ('{${funds.map(({ id }) => id)}}'::integer[])[account % ${FUNDS} + 1]
          else ('{${stockIds}}'::integer[])[account % ${GROUPS} * ${STOCKS_HELD} + holding + 1] end as asset_id,
        nextval('instructions_id_seq') as id
      from generate_series(0, ${count - 1}) as account, generate_series(0, ${STOCKS_HELD}) as holding order by 1, 2;
    insert into instructions
      select id, 'register.opening', 'opening',
        ('[[${ISSUE_ACCOUNT},' || asset_id || ',"-${shares}"],[' || account_id || ',' || asset_id || ',"${shares}"]]')::json
      from held;
    insert into outcomes (instruction_id, settled, at) select id, true, '${SET_UP_AT}' from held;
    insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at)
      select id, account, asset_id, amount, sum(amount) over (partition by account, asset_id order by id),
        'register.opening', 'opening', '${SET_UP_AT}'
      from held, lateral (values (${ISSUE_ACCOUNT}, -${shares}), (account_id, ${shares})) as leg (account, amount)
      order by id, account;
    insert into balances
      select account_id, asset_id, ${shares} from held
      union all select ${ISSUE_ACCOUNT}, asset_id, -${shares} * count(*) from held group by asset_id;
    insert into lots (account_id, asset_id, registered_on, arrived_on, origin, quantity)
      select account_id, asset_id, date '2026-03-02' + 28 * lot, '${SET_UP_AT}', 'opening', ${LOT_SHARES}
      from held, generate_series(1, ${LOTS}) as lot order by 1, 2, 3`,
  );
}

/** A fifth as many accounts as trades, each with five holdings of three lots. */
export async function openBenchMarket(db: Db, size: number): Promise<BenchMarket> {
  await setUpFirms(db);
  const random = seeded(2026);
  const count = Math.ceil(Math.min(200_000, Math.max(size / 5, 1_000)) / GROUPS) * GROUPS;
  const cash = (kind: string): string => `(select id from accounts where org_id = firm.id and kind = '${kind}')`;
  const market = {
    db,
    random,
    accounts: count,
    keepers: Uint8Array.from({ length: count }, () => skewed(random(), PARTICIPANTS)),
    holdings: new Int32Array(count * (STOCKS_HELD + 1)).fill(LOTS * LOT_SHARES),
    firms: await query<Firm>(
      db,
      `select id, lower(code) as login,
          json_build_object('block', ${cash("non_guaranteed")}, 'exchange', ${cash("sh_reserve")}, 'fund', ${cash("fund_reserve")}) as cash
        from organisations as firm where code like 'P%' order by id`,
    ),
    stockIds: (await query<{ id: number }>(db, "select id from securities where product = 'stock' order by code")).map(
      ({ id }) => id,
    ),
    funds: await query<{ id: number; code: string }>(db, "select id, code from funds order by code"),
    managerOrgId: Number((await query(db, "select id from organisations where code = 'M'"))[0]?.id),
  };
  await seedRegister(market);
  return market;
}

export const firmOf = ({ firms, keepers }: BenchMarket, account: number): Firm =>
  present(firms[keepers[account] ?? 0], "an account's keeper");
