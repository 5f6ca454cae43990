import type { ApplicationForm } from "@/server/applications/form";
import { shanghaiFiles } from "@/server/business/custody/day-files/shanghai";
import { shenzhenFiles } from "@/server/business/custody/day-files/shenzhen";
import { etfFiles } from "@/server/business/etf/day-files";
import { repurchase } from "@/server/business/repurchase";
import type { Timetable } from "@/server/timetable/timetable";
import type { RowKind } from "@/server/uploads/upload";
import { blockTrade } from "./block-trade";
import type { Business, Quote } from "./business";
import { custody } from "./custody";
import { etf, etfOffering } from "./etf";
import { offeringDayFiles } from "./etf/offering/day-files";
import { exchange } from "./exchange";
import { lof } from "./lof";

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
