import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { formKeys, pages } from "@/lib/rulebooks";
import { applicationForms } from "@/server/rulebooks";

const ROOT = join(import.meta.dirname, "[role]");
const files = readdirSync(ROOT, { recursive: true, encoding: "utf8" }).filter((file) => /\.tsx?$/.test(file));
const sourceOf = (file) => readFileSync(join(ROOT, file), "utf8");
const quotedIn = (file, pattern) => [...sourceOf(file).matchAll(pattern)].map(([, name]) => name);

/** Such as `orders`, and `orders/[record]` for the page of one order. Today's is empty. */
const routes = files
  .filter((file) => file.split(sep).at(-1) === "page.tsx")
  .map((file) => file.split(sep).slice(0, -1).join("/"))
  .map((route) => route.replace(/\[\w+\]$/, "[record]"));

test("the declared pages, and their records' pages, are the folders under a role", () => {
  const declared = Object.entries(pages).flatMap(([name, page]) =>
    page.hasRecords ? [name, `${name}/[record]`] : name,
  );
  expect(routes.toSorted()).toEqual(declared.toSorted());
});

test("a page that declares tabs draws them under its own name", () => {
  const drawn = files.flatMap((file) =>
    quotedIn(file, /<ListTabs\s+page="([^"]*)"/g).map((name) => `${name} in ${dirname(file)}`),
  );
  const declared = Object.entries(pages).flatMap(([name, page]) => (page.tabs ? `${name} in ${name}` : []));
  expect(drawn.toSorted()).toEqual(declared.toSorted());
});

test("the vocabularies name exactly the application forms that the manifests have", () => {
  expect(formKeys.toSorted()).toEqual(applicationForms.map(({ key }) => key).toSorted());
});
