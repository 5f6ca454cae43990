/** A digest of every row of every table. */
export async function contentsOf(m, except = []) {
  const tables = await m.sql("select tablename from pg_tables where schemaname = 'public' order by 1");
  const digests = tables
    .filter(({ tablename }) => !except.includes(tablename))
    .map(
      ({ tablename }) =>
        `select '${tablename}' as name, md5(string_agg(r::text, '' order by r::text)) from ${tablename} r`,
    );
  return m.sql(`${digests.join(" union all ")} order by name`);
}
