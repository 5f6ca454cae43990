import type { Role } from "@/lib/choices";
import type { PageLink } from "@/lib/page-links";
import type { Text } from "@/lib/text";
import type { Calendar } from "@/server/engine/calendar";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { ApplicationForm } from "@/server/platform/applications/form";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import type { Timetable } from "@/server/platform/timetable/timetable";
import type { RowKind } from "@/server/platform/uploads/upload";
import type { Account } from "@/server/register/accounts/accounts";
import type { BeneficialPart } from "@/server/register/entitlements/recording";
import type { DayFileRecords } from "./day-files/day-file";

/** Something that a person must or may do, for the Today page. */
export type Task = {
  message: Text;
  page: PageLink;
  deadline?: Moment /** For one with no deadline of its own: the time that an alert comes before. */;
  remindBy?: Moment;
  urgent?: boolean;
};

/** Cash that one of the actor's accounts will pay and receive on a day. Receipts offset payments only when netted. */
export type CashDue = { accountId: number; date: IsoDate; pay: string; receive: string; netted: boolean };

export type QuoteResult = Record<string, unknown>;

/** A trial calculation, with the rules that the real one uses. */
export type Quote = (request: { market: string; venue: string; inputs: unknown }, calendar: Calendar) => QuoteResult;

/** All that a rulebook contributes. It never writes a balance, and has no settlement loop of its own. */
export type Business = Timetable & {
  forms: ApplicationForm[];
  uploads: RowKind[];
  quotes?: Record<string, Quote>;
  dayFiles?: DayFileRecords;
  tasks: (ctx: ActorContext, role: Role) => Promise<Task[]>;
  cashDue?: (ctx: ActorContext) => Promise<CashDue[]>;
  /** In a forecast: takes back what other firms have said that would stop the actor's business. */
  assumeOthersPerform?: (ctx: ActorContext) => Promise<void>;
  /** Whether unfinished business names the account, which then cannot close or change keeper. */
  isUsing?: (ctx: DayContext, accountId: number) => Promise<boolean>;
  /** Whether off-exchange lots of this security keep their dates through a non-trade transfer. */
  keepsLotDates?: (ctx: DayContext, assetId: number) => Promise<boolean>;
  /** Whose a dedicated account's holding really is, for its entitlements. */
  beneficialParts?: (ctx: DayContext, account: Account, assetId: number) => Promise<BeneficialPart[]>;
  /** Works out pending settlement dates again after the calendar has changed. */
  redate?: (ctx: DayContext) => Promise<void>;
};
