import { readFile } from "node:fs/promises";
import { basename, resolve } from "node:path";
import { type Db, depositoryTransaction } from "@/db/client";
import { Refusal, type RefusalDetail } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { callProcedure } from "@/server/api/call";
import { serveDownload } from "@/server/api/downloads";
import { findOperation } from "@/server/api/router";
import type { RequestContext } from "@/server/api/trpc";
import type { Moment } from "@/server/engine/dates";
import { actorByLogin } from "@/server/platform/access/actors";
import { createOperatorAdministrator, DEMO_PASSWORD, install } from "@/server/platform/access/installation";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import type { Scenario, ScenarioStep } from "./format";

/** The one user that a scenario starts with. */
const OPERATOR_LOGIN = "operator";

const isObjectOrArray = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null;

const pick = (value: unknown, path: string): unknown =>
  path
    .split(".")
    .reduce((inner, key) => (isObjectOrArray(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), value);

const negated = (figure: string): string =>
  figure.startsWith("-") ? figure.slice(1) : /[1-9]/.test(figure) ? `-${figure}` : figure;

/** Adds zeros, and never rounds. */
function padded(figure: string, decimals = 0): string {
  const [whole, fraction = ""] = figure.split(".");
  return fraction.length < decimals ? `${whole}.${fraction.padEnd(decimals, "0")}` : figure;
}

const scenarioFault = (message: Text): Refusal => new Refusal("BAD_SCENARIO", message);

/** Says where in the scenario a refusal arose. */
async function located<T>(place: Text, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { code, message, ...rest } = error.detail;
    throw new Refusal(code, t(`${place.zh}：${message.zh}`, `${place.en}: ${message.en}`), rest);
  }
}

class Run {
  private readonly answers: Record<string, unknown> = Object.create(null);
  private requests = 0;

  constructor(
    private readonly db: Db,
    private readonly folder: string,
  ) {}

  /** Request ids follow the scenario's order, so a run that was cut short resumes where it stopped. */
  async call(login: string, path: string, given: unknown): Promise<unknown> {
    const context = await this.contextOf(login);
    const input = await this.expand(given ?? {}, login);
    const isWrite = findOperation(path).type === "mutation" && isObjectOrArray(input);
    return callProcedure(context, path, isWrite ? { requestId: `scenario-${++this.requests}`, ...input } : input);
  }

  async advance(to: Moment): Promise<void> {
    const { now } = await depositoryTransaction(this.db, "read", (tx) => loadDayContext(tx, NO_RULEBOOKS));
    if (to >= now)
      await this.call(OPERATOR_LOGIN, "operator.day.advanceClock", {
        requestId: `scenario-${to.replace(" ", "T")}`,
        to,
      });
  }

  async step({ at, as, call, input, id, refused }: ScenarioStep): Promise<void> {
    if (at) await this.advance(at);
    if (!as || !call) return;
    let answer: unknown;
    try {
      answer = await this.call(as, call, input);
    } catch (error) {
      const detail = error instanceof Refusal ? error.detail : undefined;
      const codes = detail ? [detail, ...detail.problems].map(({ code }): string => code) : [];
      const isUsersFault = detail && detail.code !== "INTERNAL_ERROR" && detail.code !== "BAD_SCENARIO";
      if (refused && isUsersFault && (refused === true || codes.includes(refused))) return;
      throw error;
    }
    if (refused)
      throw scenarioFault(t("本应被拒绝，却被受理了。", "it was expected to be refused, but it was accepted."));
    if (id) this.answers[id] = answer;
  }

  private async expand(value: unknown, login: string): Promise<unknown> {
    if (!isObjectOrArray(value)) return value;
    if (typeof value.$ref === "string") {
      const found = pick(this.answers, value.$ref);
      if (found === undefined)
        throw scenarioFault(t(`此前的应答中没有 ${value.$ref}。`, `no earlier answer has ${value.$ref}.`));
      return found;
    }
    if (typeof value.$file === "string") return this.store(login, value.$file, value.text);
    if (typeof value.$download === "string")
      return this.pass(login, value.$download, await this.expand(value.input ?? {}, login), String(value.format));
    const entries: [string, unknown][] = [];
    for (const [key, inner] of Object.entries(value)) entries.push([key, await this.expand(inner, login)]);
    return Array.isArray(value) ? entries.map(([, inner]) => inner) : Object.fromEntries(entries);
  }

  private async store(login: string, path: string, text: unknown): Promise<unknown> {
    const content =
      typeof text === "string"
        ? Buffer.from(text)
        : await readFile(resolve(this.folder, path)).catch(() => {
            throw scenarioFault(t(`无法读取文件 ${path}。`, `the file ${path} cannot be read.`));
          });
    return this.keep(login, basename(path), content);
  }

  /** A file that the portal offers, sent back to it as it is. */
  private async pass(login: string, path: string, input: unknown, format: string): Promise<unknown> {
    const response = await serveDownload(
      await this.contextOf(login),
      path,
      new URLSearchParams({ format, input: JSON.stringify(input) }),
    );
    if (response.ok) return this.keep(login, `${path}.${format}`, Buffer.from(await response.arrayBuffer()));
    const { refusal } = (await response.json()) as { refusal: RefusalDetail };
    throw new Refusal(refusal.code, refusal.message);
  }

  private async keep(login: string, name: string, content: Buffer): Promise<unknown> {
    return pick(
      await this.call(login, "common.files.store", { name, content: content.toString("base64") }),
      "result.fileId",
    );
  }

  private async contextOf(login: string): Promise<RequestContext> {
    const actor = await depositoryTransaction(this.db, "read", (tx) => actorByLogin(tx, login));
    if (!actor) throw scenarioFault(t(`没有用户 ${login}。`, `there is no user ${login}.`));
    return { db: this.db, userId: actor.userId };
  }
}

/** A report is compared with expected figures, so like a DBF it has identity numbers whole, unless it asks otherwise. */
function forReport(path: string, input: unknown): unknown {
  if (!findOperation(path).list) return input;
  return isObjectOrArray(input) ? { reveal: true, ...input } : (input ?? { reveal: true });
}

/** Plays a scenario through the real routers, and returns its report. `folder` is where its files are. */
export async function runScenario(db: Db, scenario: Scenario, folder: string): Promise<Record<string, string>> {
  await install(db, { mode: "sandbox", start: scenario.start });
  if (!(await depositoryTransaction(db, "read", (tx) => actorByLogin(tx, OPERATOR_LOGIN)))) {
    await createOperatorAdministrator(db, { login: OPERATOR_LOGIN, name: "运营管理员", password: DEMO_PASSWORD });
  }
  const run = new Run(db, folder);
  for (const [index, step] of scenario.steps.entries()) {
    const what = step.call ?? step.at;
    await located(t(`第 ${index + 1} 步（${what}）`, `Step ${index + 1} (${what})`), () => run.step(step));
  }

  const report: [string, string][] = [];
  for (const [name, { as, call, input, pick: path, otherwise, negate, decimals }] of Object.entries(scenario.report)) {
    await located(t(`报告项 ${name}`, `Report figure ${name}`), async () => {
      const value = pick(await run.call(as, call, forReport(call, input)), path) ?? otherwise;
      if (value === undefined || isObjectOrArray(value))
        throw scenarioFault(t(`应答的 ${path} 处没有数值。`, `the answer has no figure at ${path}.`));
      report.push([name, padded(negate ? negated(String(value)) : String(value), decimals)]);
    });
  }
  return Object.fromEntries(report);
}
