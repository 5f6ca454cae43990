import { setTimeout as delay } from "node:timers/promises";
import { request } from "@playwright/test";
import { logInDirectly } from "./clerk";

/** A back-office program, logged in as one user. */
export async function program(url, login) {
  const http = await request.newContext();
  await logInDirectly(http, url, login);
  const answerOf = async (response) => {
    const { result, error } = await response.json();
    return result ? result.data : { refused: error.data.refusal.code };
  };
  return {
    http,
    send: async (path, data) => answerOf(await http.post(`${url}/api/trpc/${path}`, { data, timeout: 60_000 })),
    read: async (path, input = {}) =>
      answerOf(await http.get(`${url}/api/trpc/${path}`, { params: { input: JSON.stringify(input) } })),
    csv: async (path) => (await http.get(`${url}/api/download/${path}?format=csv&locale=en`)).text(),
  };
}

/** Sends the same request again until it is answered, as the API's manual tells a program to. */
export async function untilAnswered(attempt) {
  for (const deadline = Date.now() + 45_000; Date.now() < deadline; await delay(100)) {
    const answer = await attempt().catch(() => undefined);
    if (answer && !["INTERNAL_ERROR", "STEP_FAILED", "BUSY"].includes(answer.refused)) return answer;
  }
  throw new Error("The portal did not come back.");
}
