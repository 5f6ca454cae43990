import type { AnyTRPCRouter } from "@trpc/server";
import { ownValue } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Operation } from "./trpc";

export type Listed = Operation & { path: string; type: "query" | "mutation" };

type Procedures = Record<string, { _def: { type: Listed["type"]; meta: Operation } }>;

const proceduresOf = (router: AnyTRPCRouter): Procedures => router._def.procedures;

export function operationAt(router: AnyTRPCRouter, path: string): Listed {
  const found = ownValue(proceduresOf(router), path);
  if (!found) throw new Refusal("NOT_FOUND", t(`没有名为 ${path} 的接口。`, `There is no procedure ${path}.`));
  return { ...found._def.meta, path, type: found._def.type };
}

export const operationsOf = (router: AnyTRPCRouter): Listed[] =>
  Object.keys(proceduresOf(router)).map((path) => operationAt(router, path));

/** The routers' own index, handed to the procedures that describe or run others. */
export type Catalogue = { find: (path: string) => Listed; all: () => Listed[] };
