import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

/** The input of a command that takes one stored file. */
export const fileInput = form({ fileId: valid.file() });
