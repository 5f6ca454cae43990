import { doubtsOf } from "./effects";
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
export async function previewedDoubts(market, act) {
  const doubts = doubtsOf(await previewOf(market, act), ["field", "figure", "comparedWith", "difference", "row"]);
  return doubts.map((parts) => (parts.at(-1) === undefined ? parts.slice(0, -1) : parts));
}

export const confirming = (step) => (market) => market.manager("etfOfferings.confirm", { fund: CODE, step });
