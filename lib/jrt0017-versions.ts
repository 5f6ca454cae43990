import { verbatim } from "./text";

export const fileVersions = { "20": verbatim("2.0"), "21": verbatim("2.1"), "22": verbatim("2.2") };

export type FileVersion = keyof typeof fileVersions;
