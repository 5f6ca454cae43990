import { z } from "zod";
import { ownValue } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { QuoteResult } from "@/server/clearing/manifest";
import type { Calendar } from "@/server/engine/calendar";
import { publishedCalendar } from "@/server/platform/context/published-calendar";
import { parse } from "@/server/platform/validation/schema";
import { quotes } from "@/server/rulebooks";
import { printJson, readJson, refuse } from "../io";

// Loose, so that a published example can be passed with its id, source and expected figures.
const quoteRequest = z.object({
  kind: z.string(),
  market: z.string().default("any"),
  venue: z.string().default("any"),
  inputs: z.record(z.string(), z.unknown()),
});

function quoteOne(entry: unknown, calendar: Calendar): QuoteResult {
  const request = parse(quoteRequest, entry);
  const calculate = ownValue(quotes, request.kind);
  if (!calculate)
    throw refuse(
      "UNKNOWN_KIND",
      `There is no kind of quote "${request.kind}". There are: ${Object.keys(quotes).join(", ")}.`,
    );
  return calculate(request, calendar);
}

/** A refused entry keeps its place in the output, so that results line up with requests. */
export async function quote(file: string): Promise<void> {
  const requests = await readJson(file);
  if (!Array.isArray(requests))
    throw refuse("INVALID_INPUT", `${file} must hold a JSON array of {kind, market, venue, inputs}.`);
  const calendar = publishedCalendar();
  const refused: string[] = [];
  const results = requests.map((entry, index): QuoteResult => {
    try {
      return quoteOne(entry, calendar);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { code, message } = error.detail;
      refused.push(`entry ${index + 1}: ${code}: ${message.en}`);
      return { error: { code, message: message.en } };
    }
  });
  printJson(results);
  if (refused.length > 0)
    throw refuse(
      "QUOTES_REFUSED",
      `${refused.length} of ${requests.length} could not be quoted.\n${refused.join("\n")}`,
    );
}
