import type { AnyTRPCProcedure, inferProcedureInput, inferProcedureOutput } from "@trpc/server";
import type { Role } from "@/lib/choices";
import type { AnyRow, ListPage } from "@/lib/table";
import type { Reply } from "@/lib/text";
import type { ListQuery } from "@/server/api/procedures";
import type { AppRouter } from "@/server/api/router";
import type { Envelope } from "@/server/platform/commands/command";

// What each procedure takes and answers, worked out from the router. A page gets all its types from a path.

/** A value for each column to match. That of a choice column is one of its keys. */
export type FiltersOn<Listed extends AnyRow> = { [Column in keyof Listed]?: Extract<Listed[Column], string> };

/** A list's input. The server takes any text as a column's name, and a page may name only those of the row. */
export type ListRequest<Listed extends AnyRow = AnyRow> = Omit<inferProcedureInput<ListQuery>, "filters" | "sort"> & {
  filters?: FiltersOn<Listed>;
  sort?: keyof Listed;
};

/** The client adds a command's envelope, such as its request id, so a page gives only the command's own fields. */
type InputOf<Procedure extends AnyTRPCProcedure> =
  inferProcedureOutput<Procedure> extends ListPage<infer Listed>
    ? ListRequest<Listed>
    : Omit<inferProcedureInput<Procedure>, keyof Envelope>;

/** The procedures under a branch of the router, as a union. */
type ProceduresUnder<Branch, Prefix extends string> = {
  [Name in keyof Branch & string]: Branch[Name] extends AnyTRPCProcedure
    ? {
        path: `${Prefix}${Name}`;
        type: Branch[Name]["_def"]["type"];
        input: InputOf<Branch[Name]>;
        output: inferProcedureOutput<Branch[Name]>;
      }
    : ProceduresUnder<Branch[Name], `${Prefix}${Name}.`>;
}[keyof Branch & string];

type Routes = AppRouter["_def"]["record"];

/** One page serves every role, so it leaves the role out of a path: `orders.list` stands for `broker.orders.list`. */
type Procedure =
  ProceduresUnder<Routes["common"], "common."> | { [Caller in Role]: ProceduresUnder<Routes[Caller], ""> }[Role];

/** Where several roles have a procedure of one path, this holds the union of them. */
type ByPath = { [Each in Procedure as Each["path"]]: Each };

export type Path = keyof ByPath;
export type QueryPath = Extract<Procedure, { type: "query" }>["path"];
export type CommandPath = Extract<Procedure, { type: "mutation" }>["path"];
export type ListPath = Extract<Procedure, { output: ListPage }>["path"];

/** The commands that take a stored file. */
export type FileCommandPath = Extract<Procedure, { type: "mutation"; input: { fileId: string } }>["path"];

/** `orders` stands for `orders.template`, `orders.preview` and `orders.upload`. */
export type UploadPath = { [P in Path]: P extends `${infer Base}.upload` ? Base : never }[Path];

export type Input<P extends Path> = ByPath[P]["input"];
export type Output<P extends Path> = ByPath[P]["output"];

/** What a form holds while it is being filled in. */
export type Draft<P extends Path> = Partial<Input<P>>;

type ResultIn<Answer> = Answer extends { status: "done"; result: infer Made extends Reply } ? Made : never;

/** What a command answers once it is carried out. */
export type Result<P extends CommandPath> = ResultIn<Output<P>>;

type RowIn<Answer> = Answer extends ListPage<infer Listed extends AnyRow> ? Listed : never;

export type Row<P extends ListPath> = RowIn<Output<P>>;

/** The keys of any member of a union, where `keyof` gives only those that all members have. */
export type KeysOfAny<Union> = Union extends unknown ? keyof Union : never;

export type FieldName<P extends Path> = KeysOfAny<Input<P>>;

/** No value is of this type. Its name is what the compiler's error says of an unknown key. */
type NotAFieldOfThisProcedure = { isNotAField: never };

/**
 * `Given`, provided that it fits `Allowed` and has no other key. The compiler looks for unknown keys only in a plain
 * object literal, so a misspelt key in a variable or a spread would pass as `Allowed` alone.
 */
export type Exactly<Given, Allowed> = Given &
  NoInfer<Allowed & Record<Exclude<keyof Given, KeysOfAny<Allowed>>, NotAFieldOfThisProcedure>>;
