export const HELP = `arbiter: a multi-agent runtime

Usage:
  arbiter                                       Open the terminal UI
  arbiter [options] --send <agent> <message…>   Run one message and print the reply
  arbiter --api [--port N] [--bind ADDR] [-v]   Serve agents over HTTP (default 127.0.0.1:8080)
  arbiter --init [--force]                      Write the starter agents to ~/.arbiter/agents
  arbiter --doctor                              Show what is set up and what is wrong
  arbiter --help | --version

Options for --send, which go before the agent:
  --json              Print one JSON object: the reply or the error, tokens and cost
  --stream-json       Print the run's events, one JSON object a line
  --model ID          Use this model for the agent, and as the default
  --timeout SECONDS   Fail if the run takes longer
  --max-cost USD      Start no model call once this much is spent
  --continue NAME     Load and save a named history, so that one run knows the last
  --yes               Allow destructive commands, such as rm -r
  --no-stdin          Ignore standard input, which is otherwise added to the message
  --verbose, -v       Mirror events to standard error

Tenants of the server:
  --add-tenant <name>             Create one and print its token
  --list-tenants
  --disable-tenant <id or name>   Refuse its token and cancel its runs
  --enable-tenant <id or name>
  --rotate-token <id or name>     Replace its token and cancel its runs
  --migrate-to <url>              Copy the SQLite data into an empty PostgreSQL database

Models: set ANTHROPIC_API_KEY, OPENAI_API_KEY or GEMINI_API_KEY, or run Ollama.

Example:
  git log --oneline | arbiter --send writer "Turn this into release notes"`;
