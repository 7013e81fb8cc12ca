import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { openSession } from '../session.ts';
import { addReadingTools } from './reading-tools.ts';
import { addRequestTool } from './request-tool.ts';
import { addWritingTools } from './writing-tools.ts';

export async function serveMcp(): Promise<void> {
  const session = await openSession();
  const instructions =
    'No tool returns a secret value. Never ask for one in the chat: use ask_secret. To use one, call https_request.';
  process.stdin.once('end', () => process.exit(0));
  // The client's first message decides the protocol's version.
  serveStdio(() => {
    const server = new McpServer({ name: 'sealpost', version: SEALPOST_VERSION }, { instructions });
    for (const add of [addReadingTools, addWritingTools, addRequestTool]) add(server, session);
    return server;
  });
}
