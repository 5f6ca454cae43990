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
import { etfFiles } from "./etf/day-files";
import { etfOffering } from "./etf-offering";
import { offeringDayFiles } from "./etf-offering/day-files";
import { lof } from "./lof";
import { repurchase } from "./repurchase";

/** The one list. Steps of one time and phase run in its order: agreed repurchase settles before block trades. */
const rulebooks: Manifest[] = [repurchase, blockTrade, lof, etf, etfOffering];

/** The register and exchange netting describe themselves as a rulebook does. */
export const manifests: Manifest[] = [register, exchange, ...rulebooks];

/** Every day file, by its key. */
export const dayFiles = { ...shanghaiFiles, ...shenzhenFiles, ...etfFiles, ...offeringDayFiles };

export const timetable: Timetable = combineTimetables(manifests);

export const applicationForms: ApplicationForm[] = manifests.flatMap((manifest) => manifest.forms);

export const uploadKinds: RowKind[] = manifests.flatMap((manifest) => manifest.intakes);

export const quotes: Record<string, Quote> = Object.assign({}, ...manifests.map((manifest) => manifest.quotes));

export const picks: Picks = Object.assign({}, ...manifests.map((manifest) => manifest.picks));

/** People look for an order or a fund before the accounts and securities behind it. */
const businessFirst = [...rulebooks, exchange, register];

export const searches: Search[] = businessFirst.flatMap((manifest) => manifest.searches ?? []);

export const reports: Report[] = businessFirst.flatMap((manifest) => manifest.reports ?? []);
