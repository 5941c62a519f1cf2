import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

export function Page(
  { title, tools, children }: { title: string; tools?: ComponentChildren; children: ComponentChildren },
): VNode {
  useEffect(() => void (document.title = `${title} · arbiter`), [title]);
  return (
    <>
      <header class="page-head">
        <h1>{title}</h1>
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </>
  );
}

const TONES: Record<string, string> = {
  completed: "good",
  active: "good",
  running: "busy",
  waiting: "warn",
  paused: "warn",
  failed: "bad",
  disabled: "bad",
};

export const Badge = ({ state }: { state: string }): VNode => <span class={`badge ${TONES[state] ?? ""}`}>{state}
</span>;

export interface Column<Row> {
  title: string;
  cell(row: Row): ComponentChildren;
  /** `number` aligns right, `wide` takes the spare room, and `extra` is left out on a narrow screen. */
  class?: string;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  keyOf(row: Row): string | number;
  columns: Column<Row>[];
}

export function Table<Row>({ label, rows, keyOf, columns }: TableProps<Row>): VNode {
  return (
    <div class="card table" role="region" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => <th key={column.title} scope="col" class={column.class}>{column.title}</th>)}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map((column) => <td key={column.title} class={column.class}>{column.cell(row)}</td>)}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Names and values. One with no value is left out. */
export function Facts(
  { facts, class: kind = "facts" }: { facts: Record<string, ComponentChildren>; class?: string },
): VNode {
  return (
    <dl class={kind}>
      {Object.entries(facts).filter(([, value]) => value).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** `submit` gets the form's named fields. */
export function Form({ submit, children, ...rest }: {
  submit(fields: Record<string, string>, form: HTMLFormElement): unknown;
  children: ComponentChildren;
  class?: string;
}): VNode {
  return (
    <form
      {...rest}
      onSubmit={(event) => {
        event.preventDefault();
        submit(Object.fromEntries(new FormData(event.currentTarget)) as Record<string, string>, event.currentTarget);
      }}
    >
      {children}
    </form>
  );
}

export function Field({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

export function Choice({ label, value, options, choose }: {
  label: string;
  value: string;
  options: [value: string, text: string][];
  choose(value: string): void;
}): VNode {
  return (
    <select aria-label={label} value={value} onChange={(event) => choose(event.currentTarget.value)}>
      {options.map(([value, text]) => <option key={value} value={value}>{text}</option>)}
    </select>
  );
}

/** The links of a list that is read a page at a time, newest first. */
export function Pager({ newest, older }: { newest?: string | false; older?: string | false }): VNode {
  return (
    <p class="tools">
      {newest && <a class="button" href={newest}>Newest</a>}
      {older && <a class="button" href={older}>Older</a>}
    </p>
  );
}

/** A button for what cannot be undone. The first press asks, and the second acts. */
export function Confirm({ label, question, act }: { label: string; question: string; act(): void }): VNode {
  const [isAsking, setAsking] = useState(false);
  const press = (): void => {
    if (isAsking) act();
    setAsking(!isAsking);
  };
  return (
    <button type="button" class={isAsking ? "danger" : ""} onClick={press} onBlur={() => setAsking(false)}>
      {isAsking ? question : label}
    </button>
  );
}
