import { z } from "zod";
import type { FormSchema } from "@/server/platform/validation/schema";

/** A password is never stored, only its hash. */
export function storedFormOf(input: FormSchema): FormSchema {
  const { password, ...others } = input.shape;
  return password ? z.strictObject({ ...others, passwordHash: z.string() }) : input;
}
