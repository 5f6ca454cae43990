import { z } from "zod";
import { ownValue, remembered } from "@/lib/collections";
import { MAX_FILE_BYTES } from "@/lib/limits";
import { maxItemsOf } from "@/server/platform/validation/schema";
import { applicationForms } from "@/server/rulebooks";
import type { Allowance } from "./json-meter";
import type { Listed } from "./operations";

const KILOBYTE = 1024;

/** Room for any form without rows, even with every character escaped. `common.jobs.start` needs no more: it names a stored file. */
const ORDINARY: Allowance = { bytes: 64 * KILOBYTE, containers: 200, values: 2_000, textBytes: 64 * KILOBYTE };

/** Room for one JSON value with its name, punctuation and indentation. A real one takes 20 to 40 bytes. */
const BYTES_PER_VALUE = 200;

/** Holds the most rows of the widest kind: a block trade is about 220 bytes. */
const MAX_BODY_BYTES = 256 * KILOBYTE * KILOBYTE;

/** Base64 takes four bytes for three, and up to a tenth more for escaped line breaks and slashes. */
const MAX_ENCODED_FILE_BYTES = Math.ceil(MAX_FILE_BYTES * (4 / 3) * 1.1);

export const STORE_FILE = "common.files.store";

type Count = Pick<Allowance, "containers" | "values">;

/** The most that an input of this schema can hold. An array with no maximum counts for nothing, and so gets only ordinary room. */
function countOf(schema: z.core.$ZodType): Count {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodNullable)
    return countOf(schema.unwrap());
  if (schema instanceof z.ZodPipe) return countOf(schema.in);
  if (schema instanceof z.ZodArray) {
    const items = maxItemsOf(schema) ?? 0;
    const item = countOf(schema.element);
    return { containers: 1 + items * item.containers, values: 1 + items * item.values };
  }
  if (!(schema instanceof z.ZodObject)) return { containers: 0, values: 1 };
  const total = { containers: 1, values: 1 };
  for (const field of Object.values(schema.shape)) {
    const { containers, values } = countOf(field);
    total.containers += containers;
    total.values += values;
  }
  return total;
}

/** Cached, because every request needs it and a schema never changes. */
const countOfInput = remembered(countOf);

/** Ordinary room, and as much again as the largest of these schemas needs. */
function roomFor(schemas: z.core.$ZodType[]): Allowance {
  const counts = schemas.map(countOfInput);
  const containers = Math.max(...counts.map((count) => count.containers));
  const values = Math.max(...counts.map((count) => count.values));
  return {
    bytes: Math.min(ORDINARY.bytes + values * BYTES_PER_VALUE, MAX_BODY_BYTES),
    containers: ORDINARY.containers + containers,
    values: ORDINARY.values + values,
    textBytes: ORDINARY.textBytes,
  };
}

const roomForApplication = (): Allowance => roomFor(applicationForms.map(({ fields }) => fields));

/** The procedures whose own schema does not say how much they take. */
const SPECIAL: Record<string, () => Allowance> = {
  [STORE_FILE]: () => ({ ...ORDINARY, bytes: MAX_ENCODED_FILE_BYTES, textBytes: MAX_ENCODED_FILE_BYTES }),
  "common.applications.saveDraft": roomForApplication,
  "common.applications.submit": roomForApplication,
};

/** Worked out from its input schema, so that a new procedure has a limit that fits it. */
export const allowanceOf = ({ path, input }: Listed): Allowance => ownValue(SPECIAL, path)?.() ?? roomFor([input]);
