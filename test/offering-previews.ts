import { CODE, OfferingMarket } from "./offering-market";

/** The same market, in which the first command of a helper such as `step` or `offer` is only previewed. */
export async function previewOf(market, act) {
  const previewing = new OfferingMarket(market.db);
  const stop = new Error("previewed");
  const effects = [];
  previewing.call = async (login, path, input = {}) => {
    if (path === "common.files.store") return market.call(login, path, input);
    effects.push((await market.call(login, path, { ...input, dryRun: true })).effect);
    throw stop;
  };
  await act(previewing).catch((error) => (error === stop ? undefined : Promise.reject(error)));
  return effects[0];
}

/** Each doubt as [field, figure, what it was compared with, difference], and then its row if it has one. */
export const doubtsOf = async (market, act) =>
  (await previewOf(market, act)).doubts.map(({ field, figure, comparedWith, difference, row }) =>
    [field, figure, comparedWith, difference.en].concat(row ?? []),
  );

export const factsOf = ({ facts }) => Object.fromEntries(facts.map(({ label, value }) => [label.en, value.en]));

export const tableOf = ({ tables }, title) => tables.find((table) => table.title.en === title);

export const confirming = (step) => (market) => market.manager("etfOfferings.confirm", { fund: CODE, step });

/** Has a maker's command wait for a checker, and returns the function that approves it. */
export async function awaitingChecker(market, login, send) {
  const firm = `(select org_id from users where login = '${login}')`;
  await market.sql(`insert into users (org_id, login, name, level) values (${firm}, 'second', '复核员', 'checker')
    on conflict do nothing`);
  await market.sql(`update organisations set four_eyes = '{applications,confirmations}' where id = ${firm}`);
  const { approvalId } = await send(market);
  await market.sql(`update organisations set four_eyes = '{}' where id = ${firm}`);
  return () => market.call("second", "common.approvals.approve", { id: approvalId });
}
