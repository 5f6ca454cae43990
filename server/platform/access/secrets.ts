import { createHash, randomBytes } from "node:crypto";

export const randomSecret = (bytes: number): string => randomBytes(bytes).toString("hex");

/** For random secrets only, which are too long to guess. A password needs a slow hash. */
export const hashSecret = (secret: string): string => createHash("sha256").update(secret).digest("hex");
