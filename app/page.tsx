import { redirect } from "next/navigation";
import { requireSession } from "./_server/session";

export default async function Home(): Promise<never> {
  redirect(`/${(await requireSession()).roles[0]}`);
}
