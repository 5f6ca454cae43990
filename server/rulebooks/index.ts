import type { z } from "zod";
import type { AllOf } from "@/lib/collections";
import type { FormKey } from "@/lib/rulebooks";
import { shanghaiFiles } from "@/server/clearing/day-files/shanghai";
import { shenzhenFiles } from "@/server/clearing/day-files/shenzhen";
import { exchange } from "@/server/clearing/exchange";
import type { Manifest, Quote } from "@/server/clearing/manifest";
import { register } from "@/server/clearing/register-manifest";
import type { ApplicationForm } from "@/server/platform/applications/form";
import type { Picks, Report, Search } from "@/server/platform/lists/offers";
import { combineTimetables, type Timetable } from "@/server/platform/timetable/timetable";
import type { RowKind } from "@/server/platform/uploads/intake";
import { blockTrade } from "./block-trade";
import { etf } from "./etf";
import { etfOffering } from "./etf-offering";
import { lof } from "./lof";
import { repurchase } from "./repurchase";

/**
 * The one list. Steps of the same time and phase run in its order, so at 16:00 agreed repurchase has first call on an
 * account's cash, then block trades, and so on. `index.test.ts` holds the whole day's order.
 */
const rulebooks = [repurchase, blockTrade, lof, etf, etfOffering] as const;

/** The register and exchange netting describe themselves as a rulebook does. */
export const manifests: Manifest[] = [register, exchange, ...rulebooks];

/** That part of each manifest that has it, as a union, with the types that `Manifest` forgets. */
type PartOf<Part extends keyof Manifest> = Extract<
  typeof register | (typeof rulebooks)[number],
  Record<Part, unknown>
>[Part];

/** What a page may fill in for the application form with this key. */
export type FormInput<Key extends FormKey> = z.input<Extract<PartOf<"forms">[number], { key: Key }>["fields"]>;

/** Every day file, by its key. */
export const dayFiles: typeof shanghaiFiles & typeof shenzhenFiles & AllOf<PartOf<"dayFiles">> = Object.assign(
  {},
  shanghaiFiles,
  shenzhenFiles,
  ...manifests.map((manifest) => manifest.dayFiles),
);

export const timetable: Timetable = combineTimetables(manifests);

export const applicationForms: ApplicationForm[] = manifests.flatMap((manifest) => manifest.forms);

export const intakes: RowKind[] = manifests.flatMap((manifest) => manifest.intakes);

export const quotes: Record<string, Quote> = Object.assign({}, ...manifests.map((manifest) => manifest.quotes));

export const picks: Picks = Object.assign({}, ...manifests.map((manifest) => manifest.picks));

/** People look for an order or a fund before the accounts and securities behind it. */
const businessFirst: Manifest[] = [...rulebooks, exchange, register];

export const searches: Search[] = businessFirst.flatMap((manifest) => manifest.searches ?? []);

export const reports: Report[] = businessFirst.flatMap((manifest) => manifest.reports ?? []);
