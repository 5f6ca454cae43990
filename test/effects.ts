import { actionKinds } from "@/lib/choices";

/** What a command would do. Nothing is kept. */
export const effectOf = async (market, login, path, input = {}) =>
  (await market.call(login, path, { ...input, dryRun: true })).effect;

/** Each fact by its label, as "old → new" where it is a change. */
export const factsOf = ({ facts }) =>
  Object.fromEntries(facts.map(({ label, value, was }) => [label.en, was ? `${was.en} → ${value.en}` : value.en]));

/** The facts that the audit trail kept of the last such command. */
export async function auditedFacts(market, procedure) {
  const [{ detail }] = await market.sql(
    `select detail from audit_events where procedure = '${procedure}' order by id desc`,
  );
  return factsOf(detail);
}

export const tableOf = ({ tables }, title) => tables.find((table) => table.title.en === title);

/** Each doubt as a list of these parts of it, with any words in English. */
export const doubtsOf = ({ doubts }, parts = ["code", "figure", "comparedWith"]) =>
  doubts.map((doubt) => parts.map((part) => doubt[part]?.en ?? doubt[part]));

/** Has the command that `send` makes wait for a checker, and returns a function that approves it. No other waits. */
export async function awaitingChecker(market, login, send) {
  const firm = `(select org_id from users where login = '${login}')`;
  const checker = `${login}.second`;
  await market.sql(`insert into users (org_id, login, name, level) values (${firm}, '${checker}', '复核员', 'checker')
    on conflict do nothing`);
  await market.sql(`update organisations set four_eyes = '{${Object.keys(actionKinds)}}' where id = ${firm}`);
  const { approvalId } = await send(market);
  await market.sql(`update organisations set four_eyes = '{}' where id = ${firm}`);
  return () => market.call(checker, "common.approvals.approve", { id: approvalId });
}
