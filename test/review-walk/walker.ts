import { existsSync } from "node:fs";
import { expect } from "vitest";
import { actionKinds } from "@/lib/choices";
import { withoutPadding } from "@/lib/figures";
import { allOperations, findOperation } from "@/server/api/router";
import { parseStored } from "@/server/platform/validation/stored";
import { applicationForms } from "@/server/rulebooks";

// Sends each command of a tour past a checker, and tests what the checker is shown.

/** One definition serves several roles, and walking it once is enough. */
const keyOf = ({ path, form }) =>
  `${path.replace(/^\w+\./, "")} (${form.title.en}: ${form.fields.map(({ name }) => name)})`;

const formKeyOf = (form) => `the application ${form}`;

const walked = new Set();

/** Every command under four-eyes, and every form of application, that no tour has sent. */
export function unwalked() {
  const commands = allOperations().filter(({ fourEyes }) => fourEyes);
  const wanted = new Set([...commands.map(keyOf), ...applicationForms.map(({ key }) => formKeyOf(key))]);
  return [...wanted].filter((key) => !walked.has(key));
}

const isQuantity = ({ type }) => type === "money" || type === "shares";

const plain = (figure) => withoutPadding(String(figure).replace(/^-|,/g, ""));

function quantitiesIn({ fields, values }) {
  return fields.flatMap((field) => {
    const value = values[field.name];
    if (value === undefined || value === null) return [];
    if (field.type === "rows") return value.flatMap((row) => quantitiesIn({ fields: field.fields, values: row }));
    return isQuantity(field) ? [value] : [];
  });
}

/** Each amount of cash and quantity of securities that a review shows as part of what is confirmed. */
function quantitiesShown({ fields, values, effect }) {
  const inTables = effect.tables.flatMap(({ columns, rows, totals }) =>
    [...rows, totals].flatMap((row) => quantitiesIn({ fields: columns, values: row })),
  );
  const inFacts = effect.facts.filter(({ unit, isAside }) => unit && !isAside).map(({ value }) => value.en);
  const inForms = [{ fields, values }, effect.filing].filter(Boolean).flatMap(quantitiesIn);
  return [...inTables, ...inFacts, ...inForms].map(plain);
}

const codesIn = ({ fields, values }) =>
  fields.flatMap((field) => {
    if (field.name === "rows" && values.rows) return codesIn({ fields: field.fields, values: values.rows[0] });
    return field.type === "code" && field.pick && !field.optional ? [values[field.name]] : [];
  });

function expectSubject(path, review) {
  const { effect, fields } = review;
  expect(effect.subject.en, `${path} names its subject`).not.toBe(findOperation(path).form.title.en);
  for (const code of codesIn(review)) expect(JSON.stringify(effect), `${path} shows ${code}`).toContain(code);
  // An id, a record's number or a file's name says nothing by itself.
  const news = effect.facts.filter(({ value }) => value.en !== effect.subject.en);
  const saysMore = fields.length > 1 || news.length + effect.tables.length > 0;
  expect(saysMore, `${path} shows what stands behind its one field`).toBe(true);
}

function expectAmounts(path, review, { booked, promised }) {
  const shown = quantitiesShown(review);
  const kind = findOperation(path).fourEyes;
  if (promised || booked.length > 0 || kind === "cash" || kind === "orders")
    expect(shown, `${path} shows how much it moves`).not.toEqual([]);
  if (booked.length > 0)
    expect(
      shown.filter((figure) => booked.includes(figure)),
      `${path} shows ${shown}, and booked ${booked}`,
    ).not.toEqual([]);
}

const LEDGER_MARKS = `select (select coalesce(max(id), 0) from entries) as entry,
  concat_ws(' ', (select count(*) from instructions), (select count(*) from settlement_queue),
    (select sum(quantity) from holds), (select count(*) from commitments)) as promises`;

/** What has been booked since `marks`: each entry, each position's net change, and each asset's total. */
async function movedSince(market, marks) {
  const fresh = `from entries where id > ${marks.entry}`;
  const amounts = await market.sql(`select amount ${fresh}
    union select sum(amount) ${fresh} group by account_id, asset_id
    union select sum(amount) ${fresh} and amount > 0 group by asset_id`);
  const [now] = await market.sql(LEDGER_MARKS);
  return { booked: amounts.map(({ amount }) => plain(amount)), promised: now.promises !== marks.promises };
}

const asCsv = (row) => `${Object.keys(row)}\n${Object.values(row).map((cell) => JSON.stringify(String(cell)))}\n`;

/** From here on, each command of `market` that can be put under four-eyes is. `call` answers with the approved result. */
export function underReview(market) {
  const direct = market.call.bind(market);

  /** Puts every kind of action of the user's firm under four-eyes while `work` runs, and gives it a checker's login. */
  async function withChecker(login, work) {
    const [firm] = await market.sql(
      `select o.id, o.four_eyes::text as kinds from organisations o join users u on u.org_id = o.id where u.login = '${login}'`,
    );
    const checker = `reviewer.${firm.id}`;
    const everyKind = `{${Object.keys(actionKinds)}}`;
    await market.sql(`insert into users (org_id, login, name, level) values (${firm.id}, '${checker}', '复核员', 'checker')
      on conflict do nothing`);
    await market.sql(`update organisations set four_eyes = '${everyKind}' where id = ${firm.id}`);
    try {
      return await work(checker);
    } finally {
      await market.sql(
        `update organisations set four_eyes = '${firm.kinds}' where id = ${firm.id} and four_eyes = '${everyKind}'`,
      );
    }
  }

  async function sendToChecker({ maker, checker }, path, input) {
    const { effect } = await direct(maker, path, { ...input, dryRun: true });
    const { approvalId: id } = await direct(maker, path, { ...input, expectedEffect: effect.fingerprint });
    const review = await direct(checker, "common.approvals.get", { id });
    const asSent = JSON.parse(JSON.stringify(effect));
    expect(review.effect, `${path} shows its maker and its checker the same`).toEqual(asSent);
    const [stored] = await market.sql(`select input from approvals where id = ${id}`);
    expect(findOperation(path).verb.parseStored(stored.input), `${path} parses what it stored`).toEqual(stored.input);
    return { id, path, review };
  }

  /** The same row as a batch and as a file, which are looked at and then withdrawn. */
  async function otherWaysToSend(people, path, row) {
    const login = people.maker;
    const base = path.replace(/\.enter$/, "");
    if (base === path || walked.has(keyOf(findOperation(path)))) return [];
    const given = Object.fromEntries(Object.entries(row).filter(([, cell]) => cell !== undefined));
    const fileId = await market.file(login, asCsv(given));
    const preview = await direct(login, `${base}.preview`, { fileId });
    const batch = await sendToChecker(people, `${base}.submit`, { rows: [given] });
    const file = await sendToChecker(people, `${base}.upload`, { fileId });
    expect(preview.effect.fingerprint, `${base}.preview shows what is uploaded`).toBe(file.review.effect.fingerprint);
    for (const { id } of [batch, file]) await direct(login, "common.approvals.withdraw", { id });
    return [batch, file];
  }

  async function walk(people, path, input) {
    const { checker } = people;
    const others = await otherWaysToSend(people, path, input);
    const request = await sendToChecker(people, path, input);
    const { id, review } = request;

    const [marks] = await market.sql(LEDGER_MARKS);
    const result = await direct(checker, "common.approvals.approve", { id, expectedEffect: review.effect.fingerprint });
    const moved = await movedSince(market, marks);

    for (const sent of [request, ...others]) {
      expectSubject(sent.path, sent.review);
      expectAmounts(sent.path, sent.review, moved);
      walked.add(keyOf(findOperation(sent.path)));
    }
    if (path === "common.applications.submit") {
      const { fields } = applicationForms.find(({ key }) => key === input.form);
      const [{ data }] = await market.sql(`select data from applications where id = ${result.id}`);
      expect(parseStored(fields, data), `${input.form} parses what it stored`).toEqual(data);
      walked.add(formKeyOf(input.form));
    }

    const { page } = await direct(checker, "common.approvals.get", { id });
    const isPage = Boolean(page) && existsSync(`app/[role]/${page.split(/[/?]/)[0]}/page.tsx`);
    expect(isPage, `${path} links to what it made, at ${page}`).toBe(true);
    return result;
  }

  market.call = (maker, path, input = {}) => {
    if (!findOperation(path).fourEyes) return direct(maker, path, input);
    return withChecker(maker, (checker) => walk({ maker, checker }, path, input));
  };
  return market;
}
