import type { Choices } from "@/lib/choices";
import { type AllOf, keysOf } from "@/lib/collections";
import { exchangeVocabulary, registerVocabulary } from "@/lib/shared-vocabulary";
import type { EntryKindSpec, Vocabulary } from "@/lib/vocabulary";
import { type BlockTradeRefusalCode, blockTradeVocabulary } from "./block-trade";
import { type EtfRefusalCode, etfVocabulary } from "./etf";
import { type EtfOfferingRefusalCode, etfOfferingVocabulary } from "./etf-offering";
import { type LofRefusalCode, lofVocabulary } from "./lof";
import { type RepurchaseRefusalCode, repurchaseVocabulary } from "./repurchase";

// Every vocabulary, merged. Shared code reads these, and so names no rulebook.

const vocabularies = [
  registerVocabulary,
  blockTradeVocabulary,
  lofVocabulary,
  exchangeVocabulary,
  repurchaseVocabulary,
  etfVocabulary,
  etfOfferingVocabulary,
] as const;

export type RulebookRefusalCode =
  BlockTradeRefusalCode | LofRefusalCode | RepurchaseRefusalCode | EtfRefusalCode | EtfOfferingRefusalCode;

/** That part of each vocabulary that has it, as a union. */
type PartOf<Part extends keyof Vocabulary> = Extract<(typeof vocabularies)[number], Record<Part, unknown>>[Part];

function merged<Part extends Exclude<keyof Vocabulary, "picks" | "forms">>(part: Part): AllOf<PartOf<Part>> {
  return Object.assign({}, ...vocabularies.map((vocabulary: Vocabulary) => vocabulary[part]));
}

export const pages = merged("pages");

export const rulebookTerms = merged("terms");

export const feeChannels = merged("feeChannels");
export type FeeChannel = keyof typeof feeChannels;

export const dedications = merged("dedications");
export type DedicationName = keyof typeof dedications;

export type FormKey = PartOf<"forms">[number];
export const formKeys = vocabularies.flatMap(({ forms = [] }: Vocabulary) => forms) as FormKey[];
export const isFormKey = (key: string): key is FormKey => formKeys.some((known) => known === key);

export type PickSource = PartOf<"picks">[number];
export const pickSources = vocabularies.flatMap(({ picks = [] }: Vocabulary) => picks) as PickSource[];

export type EntryKind = keyof AllOf<PartOf<"entryKinds">>;
export const entryKindSpecs: Record<EntryKind, EntryKindSpec> = merged("entryKinds");

export const entryKinds = Object.fromEntries(
  keysOf(entryKindSpecs).map((kind) => [kind, entryKindSpecs[kind].label]),
) as Choices<EntryKind>;
