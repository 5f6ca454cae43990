import type { DepositoryTx, Tx } from "@/db/client";
import type { Mode } from "@/db/schema/timetable";
import type { ActionKind, Role, TokenScope, UserLevel } from "@/lib/choices";
import type { Progress } from "@/lib/progress";
import { type Text, t } from "@/lib/text";
import type { Book } from "@/server/engine/book";
import type { Calendar } from "@/server/engine/calendar";
import type { IsoDate, Moment, TimeOfDay } from "@/server/engine/dates";
import type { EffectRecorder } from "./effect-recorder";
import type { RulebookHooks } from "./hooks";

/** A named time of day. `time` holds until the operator sets another. */
export type Cutoff = { key: string; label: Text; time: TimeOfDay };

export type Rulebooks = readonly RulebookHooks<DepositoryContext>[];

/** A transaction and the business time at which it happens. */
export type DayContext = {
  tx: Tx;
  mode: Mode;
  now: Moment;
  today: IsoDate;
  /** Every timetable step due up to this moment has run. */
  caughtUpTo: Moment;
  sandboxTarget: Moment | null;
  /** Set in a timetable step. Nothing else writes while one runs, so it need not lock the rows that it changes. */
  isAlone?: boolean;
  /** In a timetable step, reports how much of it is done, from 0 to 1. */
  onStepProgress?: (done: number) => Promise<void>;
  /** Set where the steps run only to be watched and undone. */
  rehearsal?: { performs?: (accountId: number) => boolean; watch: (book: Book, at: Moment) => void };
  /** Where a command's verb says what it does and what it doubts. In a step, nobody reads it. */
  effect: EffectRecorder;
  rulebooks: Rulebooks;
  calendar: Calendar;
  timeOf: (cutoff: Cutoff, date: IsoDate) => TimeOfDay;
};

export type TokenGrant = { name: string; scopes: TokenScope[] };

export type Actor = {
  userId: number;
  login: string;
  name: string;
  level: UserLevel;
  orgId: number;
  orgCode: string;
  orgName: string;
  roles: Role[];
  fourEyes: ActionKind[];
  requiresTotp: boolean;
  hasTotp: boolean;
  /** A browser has a session, and a program a token. The command line has neither. */
  sessionId?: string;
  token?: TokenGrant;
};

export type ActorContext = DayContext & {
  actor: Actor;
  /** Set in a job. */
  onProgress?: (progress: Progress) => Promise<void>;
};

/** The context of a timetable step, of an approved application, and of whatever `unsafeAsDepository` runs. */
export type DepositoryContext = DayContext & { tx: DepositoryTx };

/** An actor with the depository's privilege: the operator always, and another firm inside `unsafeAsDepository`. */
export type PrivilegedActorContext = ActorContext & { tx: DepositoryTx };

export const isOperator = (actor: Actor): boolean => actor.roles.includes("operator");

/** For the foot of whatever is printed. */
export const sandboxCaveat = ({ mode }: DayContext): Text[] =>
  mode === "sandbox"
    ? [t("沙箱数据，不具有任何结算效力。", "Sandbox data, with no effect on any real settlement.")]
    : [];

/** The firm whose rows an actor sees. The operator sees every firm's. */
export const confinedTo = (actor: Actor): number | undefined => (isOperator(actor) ? undefined : actor.orgId);
