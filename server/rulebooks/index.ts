import { shanghaiFiles } from "@/server/clearing/day-files/shanghai";
import { shenzhenFiles } from "@/server/clearing/day-files/shenzhen";
import { exchange } from "@/server/clearing/exchange";
import type { Business, Quote } from "@/server/clearing/manifest";
import { custody } from "@/server/clearing/register-manifest";
import type { ApplicationForm } from "@/server/platform/applications/form";
import type { Timetable } from "@/server/platform/timetable/timetable";
import type { RowKind } from "@/server/platform/uploads/upload";
import { blockTrade } from "./block-trade";
import { etf, etfOffering } from "./etf";
import { etfFiles } from "./etf/day-files";
import { offeringDayFiles } from "./etf-offering/day-files";
import { lof } from "./lof";
import { repurchase } from "./repurchase";

/** Steps of one time and phase run in this order: agreed repurchase settles before block trades. */
export const rulebooks: Business[] = [exchange, repurchase, blockTrade, lof, etf, etfOffering];

export const dayFiles = { ...shanghaiFiles, ...shenzhenFiles, ...etfFiles, ...offeringDayFiles };

export const businesses: Business[] = [custody(rulebooks), ...rulebooks];

export const timetable: Timetable = {
  steps: businesses.flatMap((business) => business.steps),
  windows: businesses.flatMap((business) => business.windows),
  sequences: businesses.flatMap((business) => business.sequences),
};

export const applicationForms: ApplicationForm[] = businesses.flatMap((business) => business.forms);

export const uploadKinds: RowKind[] = businesses.flatMap((business) => business.uploads);

export const quotes: Record<string, Quote> = Object.assign({}, ...businesses.map((business) => business.quotes));
