import { redirect } from "next/navigation";
import { landingPage, NEXT_PARAMETER } from "@/lib/deep-link";
import { requireSession } from "./_server/session";

export default async function Home({
  searchParams,
}: {
  searchParams: Promise<Record<string, unknown>>;
}): Promise<never> {
  const { roles } = await requireSession();
  redirect(landingPage((await searchParams)[NEXT_PARAMETER], roles));
}
