import { notFound } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { requireSession } from "@/app/_server/session";
import { Shell } from "@/app/_ui/shell/shell";

export default async function RoleLayout({
  params,
  children,
}: {
  params: Promise<{ role: string }>;
  children: ReactNode;
}): Promise<ReactElement> {
  const session = await requireSession();
  const wanted = (await params).role;
  const role = session.roles.find((own) => own === wanted) ?? notFound();
  return (
    <Shell role={role} initial={session}>
      {children}
    </Shell>
  );
}
