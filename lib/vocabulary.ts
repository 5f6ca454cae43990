import type { Choices } from "./choices";
import type { PageLink, PageSpecs } from "./page-links";
import type { Text } from "./text";

/** A ledger entry, as a statement lists it. `day` is set where its reference ends in a date, as a netted day's does. */
export type ListedEntry = { reference: string; day: string | undefined; account?: string; security?: string };

/** Why an entry was booked: a kind of instruction. */
export type EntryKindSpec = {
  label: Text;
  /** Where the business behind an entry is seen. Where this gives nothing, Find looks for the entry's reference. */
  link?: (entry: ListedEntry) => PageLink | undefined;
  /** Set where no page has more to say than the entry itself. */
  hasNoPage?: true;
  /** Its movement type (BDLX) in `zqbd`, Shanghai's day file of holding movements. */
  shanghaiCode?: string;
  /** Its business type (YWLB) in `SJSZJ`, Shenzhen's day file of cash movements. */
  shenzhenCode?: string;
  /** Set where that business type varies, and the entry's reference starts with it. */
  hasShenzhenCodeInReference?: true;
  /** Set where an instruction that fails is posted again later, as a new one. Only its last attempt counts. */
  isRetried?: true;
};

export type EntryKindSpecs = Record<string, EntryKindSpec>;

/** For an entry that covers a whole day. One that names a single order is left to Find. */
export const linkByDay =
  (link: (day: string, entry: ListedEntry) => PageLink) =>
  (entry: ListedEntry): PageLink | undefined =>
    entry.day === undefined ? undefined : link(entry.day, entry);

/** A purpose for which a securities account can be set aside, and the words that refuse it any other use. */
export type Dedication = { refusal: (accountNumber: string) => Text; article?: Text };

/** The part of a rulebook's manifest that the browser needs too: the names that it adds to the product's. */
export type Vocabulary = {
  pages: PageSpecs;
  entryKinds: EntryKindSpecs;
  /** The keys of its application forms. Stored applications name their form by these. */
  forms?: readonly string[];
  /** Labels of the fields and columns that only it has. */
  terms?: Choices;
  /** The sets of codes that a form can offer. Its manifest says where each is read from. */
  picks?: readonly string[];
  /** Kinds of trade that can have fee rates of their own. */
  feeChannels?: Choices;
  dedications?: Record<string, Dedication>;
};
