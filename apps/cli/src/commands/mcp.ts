import type { Command } from 'commander';
import { define } from '../define.ts';

export function addMcp(program: Command): void {
  define(program, 'mcp', 'serve tools that never show a value to an AI agent, over stdio', 'mcp').action(
    async () => {
      await (await import('../mcp/server.ts')).serveMcp();
    },
  );
}
