import type { Dialect } from "../../sql/sql.ts";

/** The JSON of each logged event of one type, as the rows `(run_id, data)`. */
function loggedEvents({ name }: Dialect, type: string, runs: string): string {
  const rows = `run_events WHERE run_id IN (SELECT id FROM requests WHERE ${runs})`;
  if (name === "postgres") {
    // PostgreSQL's JSON refuses NUL and half a surrogate pair, which a model's name could hold.
    return String
      .raw`SELECT run_id, CAST(regexp_replace(line[1], '\\u(0000|d[89a-f]..)', '\\ufffd', 'g') AS JSON) AS data
      FROM (SELECT run_id, regexp_matches(events, '^${type} (.*)$', 'gn') AS line FROM ${rows}) AS lines`;
  }
  const mark = `char(10) || '${type} '`;
  return `WITH RECURSIVE tails (run_id, is_event, tail) AS (
      SELECT run_id, 0, char(10) || events || char(10) FROM ${rows}
      UNION ALL
      SELECT run_id, 1, substr(tail, instr(tail, ${mark}) + ${type.length + 2}) FROM tails WHERE instr(tail, ${mark})
    )
    SELECT run_id, substr(tail, 1, instr(tail, char(10)) - 1) AS data FROM tails WHERE is_event`;
}

const count = (field: string): string => `coalesce(CAST(data ->> '${field}' AS BIGINT), 0) AS ${field}`;

/** Of a log that retention has cut only `done` is left. Its totals count as one call to the model `unknown`. */
const backfill = (dialect: Dialect): string => `
CREATE TABLE logged_calls AS
SELECT run_id, CASE WHEN data ->> 'model' IS NULL THEN agent_id ELSE data ->> 'agent' END AS agent_id,
  coalesce(data ->> 'model', 'unknown') AS model, tenant_id, started_at / 86400 AS day,
  ${["input_tokens", "output_tokens", "cache_read_tokens", "cache_create_tokens"].map(count).join(", ")},
  CAST(data ->> 'cost_usd' AS DOUBLE PRECISION) AS cost_usd
FROM (
  SELECT * FROM (${loggedEvents(dialect, "token_usage", "log_pruned = 0")}) AS calls
  UNION ALL
  SELECT * FROM (${loggedEvents(dialect, "done", "log_pruned = 1")}) AS totals
  WHERE data ->> 'model' IS NULL AND CAST(data ->> 'input_tokens' AS BIGINT) > 0
) AS events JOIN requests ON requests.id = run_id;

INSERT INTO usage_days
SELECT tenant_id, day, agent_id, model, count(*), count(*) - count(cost_usd), sum(input_tokens), sum(output_tokens),
  sum(cache_read_tokens), sum(cache_create_tokens), coalesce(sum(cost_usd), 0)
FROM logged_calls GROUP BY tenant_id, day, agent_id, model;

UPDATE requests SET input_tokens = used.input, output_tokens = used.output, cost_usd = used.cost
FROM (
  SELECT run_id, sum(input_tokens) AS input, sum(output_tokens) AS output,
    CASE WHEN count(cost_usd) = count(*) THEN round(sum(cost_usd) * 1e10) / 1e10 END AS cost
  FROM logged_calls GROUP BY run_id
) AS used WHERE used.run_id = requests.id;

DROP TABLE logged_calls;`;

export const usageSchema = (dialect: Dialect): string => `
ALTER TABLE requests ADD COLUMN input_tokens BIGINT NOT NULL DEFAULT 0;
ALTER TABLE requests ADD COLUMN output_tokens BIGINT NOT NULL DEFAULT 0;
-- NULL once any call's price was unknown.
ALTER TABLE requests ADD COLUMN cost_usd DOUBLE PRECISION DEFAULT 0;
-- The number of the last event that these totals include.
ALTER TABLE requests ADD COLUMN usage_seq BIGINT NOT NULL DEFAULT 0;

-- Model calls, added up. A day is counted from 1970-01-01 in UTC, and the cost is that of the priced calls.
CREATE TABLE usage_days (
  tenant_id BIGINT NOT NULL,
  day BIGINT NOT NULL,
  agent_id TEXT NOT NULL,
  model TEXT NOT NULL,
  calls BIGINT NOT NULL,
  unpriced_calls BIGINT NOT NULL,
  input_tokens BIGINT NOT NULL,
  output_tokens BIGINT NOT NULL,
  cache_read_tokens BIGINT NOT NULL,
  cache_create_tokens BIGINT NOT NULL,
  cost_usd DOUBLE PRECISION NOT NULL,
  PRIMARY KEY (tenant_id, day, agent_id, model)
);
${backfill(dialect)}
`;
