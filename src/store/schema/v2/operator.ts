import type { Dialect } from "../../sql/sql.ts";

/** Without this, the index would keep a deleted entry's words until it next merged its segments. */
const SQLITE_ONLY = "INSERT INTO memory_index (memory_index, rank) VALUES ('secure-delete', 1);";

export const operatorSchema = ({ name }: Dialect): string => `
ALTER TABLE tenants ADD policy TEXT NOT NULL DEFAULT '{}';
-- The billing service's last verdicts, as JSON where they were refusals. They stand while it is away.
ALTER TABLE tenants ADD token_refusal TEXT NOT NULL DEFAULT '';
ALTER TABLE tenants ADD quota_refusal TEXT NOT NULL DEFAULT '';

-- While a call is being made, its record is an estimate that this server holds back. If the server dies, it is sent.
ALTER TABLE usage_records ADD server_id TEXT NOT NULL DEFAULT '';

-- The tokens that each tenant has used on its latest day, which is counted from the epoch in UTC.
CREATE TABLE daily_tokens (
  tenant_id BIGINT PRIMARY KEY,
  day BIGINT NOT NULL,
  tokens BIGINT NOT NULL
);

-- Deleted conversations whose runs' logs are still to be erased.
CREATE TABLE deleted_conversations (
  conversation_id BIGINT PRIMARY KEY,
  tenant_id BIGINT NOT NULL
);

-- One row, which the readiness check writes.
CREATE TABLE write_probe (
  id BIGINT PRIMARY KEY,
  written_ms BIGINT NOT NULL
);

CREATE INDEX todos_by_tenant ON todos (tenant_id, id);
${name === "sqlite" ? SQLITE_ONLY : ""}
`;
