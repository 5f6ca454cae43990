import { expect, test } from "vitest";
import { z } from "zod";
import { roles } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { pickSources } from "@/lib/rulebooks";
import { describe as describeFields } from "@/server/platform/validation/schema";
import { a1, a2, b1, fa, fd, SH, SZ } from "@/test/base-market";
import { busyMarket } from "@/test/busy-market";
import { ETFS } from "@/test/etf-market";
import { codeOf, openMarket } from "@/test/market";
import { CODE } from "@/test/offering-market";
import { allOperations } from "./router";

// Every test here walks the routers' own index, so a new procedure or download is covered as soon as it exists.

const operations = allOperations();
const LOGIN_OF = { operator: "operator", manager: "m", broker: "b", distributor: "d", custodian: "c", investor: "q" };

async function refusalsOf(m, login, { path, download }) {
  const codes = [await codeOf(m.call(login, path))];
  if (download) codes.push((await (await m.download(login, path)).json()).refusal.code);
  return new Set(codes);
}

test("each procedure sits in the router of the role that it demands", () => {
  expect(new Set(operations.map(({ access }) => access.role))).toEqual(new Set(["common", ...Object.keys(roles)]));
  expect(operations.filter(({ path, access }) => !path.startsWith(`${access.role}.`))).toEqual([]);
});

test("without a session, or as a disabled user or firm, nothing answers", async () => {
  const m = await openMarket();
  const user = await m.context("a.maker");
  const firm = await m.context("b");
  await m.call("a", "common.users.update", { login: "a.maker", name: "x", level: "maker", active: false });
  await m.operator("organisations.update", { code: "B", name: "示例B", roles: ["broker"], active: false });
  for (const context of [{ db: m.db, userId: undefined }, user, firm]) {
    m.context = async () => context;
    for (const operation of operations)
      expect([operation.path, await refusalsOf(m, "", operation)]).toEqual([
        operation.path,
        new Set(["NOT_LOGGED_IN"]),
      ]);
  }
});

test.each(Object.entries(LOGIN_OF))("the %s gets nothing from another role's router", async (role, login) => {
  const m = await openMarket();
  for (const operation of operations.filter(({ access }) => ![role, "common"].includes(access.role))) {
    expect([operation.path, await refusalsOf(m, login, operation)]).toEqual([operation.path, new Set(["WRONG_ROLE"])]);
  }
});

test("a viewer writes nothing but its own credentials and read marks, and a checker only decides and stores files", async () => {
  const m = await openMarket();
  const writable = async (login) => {
    const paths = [];
    for (const { path } of operations.filter(({ type }) => type === "mutation")) {
      const code = await m.call(login, path).then(
        () => "",
        (error) => error.detail.code,
      );
      if (code !== "WRONG_LEVEL" && code !== "WRONG_ROLE") paths.push(path);
    }
    return paths.sort();
  };
  const personal = ["changePassword", "inbox.markRead", "tokens.create", "tokens.revoke", "totp.enrol"].map(
    (path) => `common.${path}`,
  );
  expect(await writable("a.viewer")).toEqual(personal);
  expect(await writable("a.checker")).toEqual(
    ["common.approvals.approve", "common.approvals.reject", "common.files.store", ...personal].sort(),
  );
  expect((await writable("a.maker")).filter((path) => path.startsWith("common.users"))).toEqual([]);
});

test("input that makes no sense is refused as such, by every procedure", async () => {
  const m = await openMarket();
  for (const { path, access } of operations) {
    expect([path, await codeOf(m.call(LOGIN_OF[access.role] ?? "a", path, { nonsense: 1 }))]).toEqual([
      path,
      "INVALID_INPUT",
    ]);
  }
});

const VARIANTS = 6;
const ANY_VALUE = ["2026-10-09", "2026-10-09 18:00", "100000", "1", "0.5", "a-long-password", "10:00", true];

/** An input that the schema accepts, naming other firms' records wherever a field can. */
function aimedInput(schema, targets, variant) {
  const fields = describeFields(schema);
  const entries = Object.entries(schema.shape).flatMap(([name, field]) => {
    if (name === "requestId" || (!(name in targets) && field.safeParse(undefined).success)) return [];
    if (field instanceof z.ZodArray) return [[name, [aimedInput(field.element, targets, variant)]]];
    const choices = Object.keys(fields.find((described) => described.name === name)?.choices ?? field.enum ?? {});
    const accepted = (values) => values.filter((value) => field.safeParse(value).success);
    const candidates =
      [targets[name] ?? [], choices, [choices], ANY_VALUE].map(accepted).find((values) => values.length > 0) ?? [];
    return [[name, candidates[variant % candidates.length]]];
  });
  return Object.fromEntries(entries);
}

const OWN_TABLES = [
  "requests",
  "audit_events",
  "files",
  "applications",
  "application_events",
  "notices",
  "notice_reads",
  "block_declarations",
  "users",
  "api_tokens",
];

/** Every row of the database, but for what X may add of its own. */
async function othersRows(m) {
  const tables = await m.sql("select tablename from pg_tables where schemaname = 'public' order by 1");
  const x = "(select id from organisations where code = 'X')";
  const notOwn = (table) =>
    ({
      application_events: `application_id in (select id from applications where org_id <> ${x})`,
      credentials: `user_id in (select id from users where org_id <> ${x})`,
      sessions: `user_id in (select id from users where org_id <> ${x})`,
      organisations: `id <> ${x}`,
    })[table] ?? (OWN_TABLES.includes(table) ? `org_id <> ${x}` : "true");
  return m.sql(
    tables
      .map(
        ({ tablename }) =>
          `select '${tablename}' as name, md5(string_agg(r::text, '' order by r::text)) from ${tablename} r where ${notOwn(tablename)}`,
      )
      .join(" union all ")
      .concat(" order by name"),
  );
}

test("another tenant, with every role and the others' numbers in hand, reads nothing and changes nothing", async () => {
  const { m, orderNos, fileIds, jobId, secrets } = await busyMarket();
  const targets = {
    id: [1, 2, 3, 5, 6],
    orderNo: orderNos,
    fileId: fileIds,
    jobId: [jobId],
    input: [{}],
    account: [a1, b1, a2, fd, "OF-A", "SHNG-B", `FUND-${SH}`],
    securitiesAccount: [a1, a2],
    fundAccount: [fa, fd],
    fund: [SH, SZ, CODE, ETFS.cross_stock, ETFS.money, ETFS.gold],
    certificateNo: ["ZM2026100800001"],
    security: ["600000", SH],
    recordDate: ["2026-10-09"],
    tradeNo: ["T-3"],
    contractNo: ["secret-1"],
    login: ["a.maker", "operator"],
    distributor: ["A", "X"],
    document: ["exchangeProof"],
    form: ["custody.close_account"],
    data: [{ account: "SHNG-B", reason: "x" }],
    path: ["operator.cash.payOut"],
    kinds: [[]],
    secret: ["A".repeat(32)],
    required: [false],
    text: [a1, "T-3", "secret-1", "SHNG-B", ...orderNos.slice(0, 2)],
    content: ["cGFwZXI="],
  };
  const before = await othersRows(m);
  const answerOf = (call) =>
    call.then(JSON.stringify, (error) =>
      error instanceof Refusal ? JSON.stringify(error.detail) : Promise.reject(error),
    );

  for (const { path, input: schema, download } of operations.filter(({ access }) => access.role !== "operator")) {
    const inputs = Array.from({ length: path === "common.options" ? pickSources.length : VARIANTS }, (_, variant) =>
      JSON.stringify(aimedInput(schema, targets, variant)),
    );
    for (const input of new Set(inputs)) {
      const answers = [await answerOf(m.call("x", path, JSON.parse(input)))];
      if (download) answers.push(await (await m.download("x", path, { format: "csv", input })).text());
      for (const answer of answers) {
        // Input that never got past validation would prove nothing.
        expect(`${path} ${input} ${answer}`).not.toMatch(/"INVALID_INPUT"|INTERNAL_ERROR/);
        // What X typed itself may come back to it, in a refusal or in its own records.
        const ownRecords = /\.(audit|declarations)$|^common\.applications\./.test(path) ? JSON.stringify(targets) : "";
        expect([
          path,
          secrets.filter((secret) => answer.includes(secret) && !(input + ownRecords).includes(secret)),
        ]).toEqual([path, []]);
      }
    }
  }
  expect(await othersRows(m)).toEqual(before);
});

test("the owners do see those same secrets, through every list and its export", async () => {
  const { m, secrets } = await busyMarket();
  let seen = "";
  const tried = new Set();
  const isNew = (...key) => tried.size < tried.add(key.join()).size;
  for (const { path, access, input } of operations.filter(({ input }) => "filters" in input.shape)) {
    for (const login of access.role === "common"
      ? ["a", "q", "operator"]
      : access.role === "broker"
        ? ["a", "b"]
        : [LOGIN_OF[access.role]]) {
      const page = await m.call(login, path, input.parse({ search: "e", descending: true }));
      // Most lists serve several roles, and each column is tried once.
      for (const { name, type } of page.columns.filter((column) => isNew(page.title.en, column.name)))
        await m.call(login, path, {
          sort: name,
          filters: { [name]: type === "date" ? "2026-10-09" : "1" },
          pageSize: 1,
        });
      for (const format of page.formats.filter((offered) => offered === "csv" || isNew(page.title.en, offered))) {
        const response = await m.download(login, path, { format, input: JSON.stringify({ reveal: true }) });
        expect([path, format, response.status]).toEqual([path, format, 200]);
        const text = await response.text();
        if (format === "csv") seen += text;
      }
    }
  }
  expect(secrets.filter((secret) => !seen.includes(secret))).toEqual([]);
});
