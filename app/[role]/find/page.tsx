"use client";
import Link from "next/link";
import { useRouter, useSearchParams } from "next/navigation";
import { type ReactElement, useEffect } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";

export default function FindPage(): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  const router = useRouter();
  const text = useSearchParams().get("q")?.trim();
  const query = useRead("find", text ? { text } : undefined);
  const only = query.data?.length === 1 && query.data[0] && href(query.data[0].page);
  useEffect(() => {
    if (only) router.replace(only);
  }, [only, router]);
  const advice = say(
    "请输入完整的账号、户名、证券代码、申请编号或贵机构自己的编号。",
    "Type a whole account, holder's name, security code, order number or reference of your own.",
  );
  if (!text) return <Page>{advice}</Page>;
  return (
    <Page>
      <Loaded query={query}>
        {(found) => (
          <Panel title={text}>
            {found.length === 0 && (
              <span className="muted">{say(`没有找到。${advice}`, `Nothing was found. ${advice}`)}</span>
            )}
            <table className="plain-table">
              <tbody>
                {found.map(({ kind, title, summary, page }) => (
                  <tr key={page}>
                    <th scope="row">{say(kind)}</th>
                    <td>
                      <Link href={href(page)} prefetch={false}>
                        {title}
                      </Link>
                    </td>
                    <td className="muted">{say(summary)}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
