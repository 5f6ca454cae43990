import { expect, test } from "vitest";
import { unwalked } from "./walker";

// A tour plays ordinary business through `underReview`, which tests the review of each command that it sends.
const tourFiles = import.meta.glob("./tours/*.ts", { eager: true });

for (const [file, tours] of Object.entries(tourFiles)) {
  for (const [name, tour] of Object.entries(tours)) test(`${file.replace(/^.*\/|\.ts$/g, "")}: ${name}`, tour);
}

test("every command under four-eyes, and every application, is on a tour", () => {
  expect(unwalked()).toEqual([]);
});
