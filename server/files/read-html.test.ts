import { expect, test } from "vitest";
import type { RowBatch } from "./grid";
import { readHtml } from "./read-html";

function firstTable(html: string): string {
  const batches = readHtml(html).sheets[0].batches as RowBatch[];
  return batches.flatMap(({ rows }) => rows.map(({ cells }) => cells.join("|"))).join("; ");
}

test.each([
  ["<TABLE><TR><TD>a</TD ><TH>b</TR\n><tr><td>c</TABLE >", "a|b; c"],
  ["<form><table><tr><td>a</form><tr><td><b>b<td>c</table>", "a; b|c"],
  ["<table><tr><td title='x>y' colspan = 2/>a<td>b</table>", "a||b"],
  ["<table><tr><td>a<!-- <td>x --><script>'<td>'</script><xml><td>y</xml>b</table>", "ab"],
  ["<table><tr><td>a<b</td><td>1 < 2<td>x<br>y</table>", "a<b|1 < 2|x\ny"],
  ["<table><tr><td>R&D&copy=1<td>a&nbspb&#20013<td>&nosuch;</table>", "R&D&copy=1|a b中|\uFFFD"],
  ['<table><tr><td x:num>1.50<td sdval="2.25" sdnum="2052;">2.3</table>', "1.50|2.25"],
])("%j is read as %j", (html, cells) => expect(firstTable(html)).toBe(cells));

test.each([
  '<table><tr><td class="x>a</td></tr><tr><td class="x">b</td></tr></table>',
  "<table><tr><td>a<!-- </table>",
  "<table><tr><td colspan=20000>a</table>",
])("%j is refused", (html) => expect(() => readHtml(html)).toThrow("FILE_UNREADABLE"));
