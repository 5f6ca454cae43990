import type { Role } from "@/lib/choices";
import type { Calendar } from "@/server/engine/calendar";
import type { ApplicationForm } from "@/server/platform/applications/form";
import type {
  ActorContext,
  Cutoff,
  DepositoryContext,
  PrivilegedActorContext,
} from "@/server/platform/context/context";
import type { RulebookHooks } from "@/server/platform/context/hooks";
import type { Offers } from "@/server/platform/lists/offers";
import type { Task } from "@/server/platform/timetable/task";
import type { Timetable } from "@/server/platform/timetable/timetable";
import type { RowKind } from "@/server/platform/uploads/intake";
import type { CashDue } from "./cash-due";
import type { DayFile, DayFileRecords } from "./day-files/day-file";
import type { Leftover } from "./leftover";

export type QuoteResult = Record<string, unknown>;

/** A trial calculation, with the rules that the real one uses. */
export type Quote = (request: { market: string; venue: string; inputs: unknown }, calendar: Calendar) => QuoteResult;

/**
 * All that a rulebook tells the rest of the server. Its vocabulary, in `lib/rulebooks`, has what the browser needs too.
 * A rulebook never writes a balance itself: it posts instructions to a `Book`, or queues them for a later step.
 */
export type Manifest = Timetable &
  RulebookHooks<DepositoryContext> &
  Offers & {
    forms: ApplicationForm[];
    /** Each kind of row that it takes by form, API or file. */
    intakes: RowKind[];
    quotes?: Record<string, Quote>;
    /** For the `inspect` command, by the name of a file format: refuses a file of it as an upload would. */
    fileChecks?: Record<string, (file: Uint8Array) => void>;
    /** The day files that it alone has, by key. */
    dayFiles?: Record<string, DayFile>;
    /** Beside the day's end, each time at which it sends files of what was booked until then. */
    fileTimes?: Cutoff[];
    /** What it adds to each day file. */
    dayFileRecords?: DayFileRecords;
    /** What the actor has to do, for Today and the alerts. */
    tasks: (ctx: ActorContext, role: Role) => Promise<Task[]>;
    cashDue?: (ctx: ActorContext) => Promise<CashDue[]>;
    /** In a forecast: takes back what other firms have said that would stop the actor's business. */
    assumeOthersPerform?: (ctx: PrivilegedActorContext) => Promise<void>;
    /** In a forecast: supposes that the actor declines to settle the trade with this number. */
    supposeNotSettled?: (ctx: PrivilegedActorContext, tradeNo: string) => Promise<void>;
    /** What a firm still runs in the roles that it is about to lose. */
    stillRunBy?: (ctx: ActorContext, orgId: number, lostRoles: Role[]) => Promise<Leftover>;
    /** Works out pending settlement dates again after the calendar has changed. */
    redate?: (ctx: DepositoryContext) => Promise<void>;
  };
