import type { z } from "zod";
import type { Role } from "@/lib/choices";
import type { FormKey } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import type { Firm } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { FormSchema } from "@/server/platform/validation/schema";

export type Filing<Data> = { number: string; applicant: Firm; data: Data; submittedAt: Moment };

/** One kind of application. Its file fields are its required documents. */
export type ApplicationForm<S extends FormSchema = FormSchema, Key extends FormKey = FormKey> = {
  key: Key;
  title: Text;
  roles: Role[];
  article?: Text;
  fields: S;
  /** The code of the firm that must sign too. */
  cosigner?(data: z.output<S>, ctx: DayContext): string | Promise<string>;
  /** When the co-signer and the operator should have acted. */
  dueBy?(ctx: DayContext, data: z.output<S>): Promise<Moment | undefined>;
  /**
   * Does what approval does, and says what it did. It is rehearsed on submission,
   * so that an application that could not take effect is refused at once.
   */
  takeEffect(ctx: DepositoryContext, filing: Filing<z.output<S>>): Promise<Text>;
};

/** Keeps the form's key and fields in its type, so that a page that fills it in is checked against them. */
export function applicationForm<S extends FormSchema, Key extends FormKey>(
  definition: ApplicationForm<S, Key>,
): ApplicationForm<S, Key> {
  return definition;
}
